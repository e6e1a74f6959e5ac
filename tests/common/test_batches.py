"""An objective at many points at once, and as a C function."""

import ctypes
import gc
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.common.test_interface import MODELS, POINTS

DOUBLES = ctypes.POINTER(ctypes.c_double)
FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint, DOUBLES, DOUBLES, ctypes.c_void_p)
COMPILED = list(itertools.product(("line", "tree", "store", "whole store"), ("auto", "simulation")))


def points_near(name, count=6):
    return POINTS.get(name, [5, 4]) + np.random.default_rng(0).uniform(-1, 1, (count, 2))


def call(compiled, x, with_gradient=True):
    x, gradient = np.array(x, dtype=float), np.full(len(x), np.nan)
    out = gradient.ctypes.data_as(DOUBLES) if with_gradient else None
    return FUNCTION(compiled.address)(
        len(x), x.ctypes.data_as(DOUBLES), out, compiled.data
    ), gradient


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize("name", MODELS)
def test_a_batch_holds_the_values_of_single_calls(name, method):
    f, points = MODELS[name].objective(method=method, n=2000, rng=0), points_near(name)
    values = f.values(points)
    np.testing.assert_allclose(values, [f(x)[0] for x in points], rtol=1e-12)
    np.testing.assert_array_equal(f.values(points, workers=2), values)
    assert f.values(np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize(("name", "method"), COMPILED)
def test_the_c_function_is_the_objective_within_its_bounds(name, method):
    f, points = MODELS[name].objective(method=method, n=2000, rng=0), points_near(name)
    truth = [f(x) for x in points]
    compiled = f.compiled(bounds=[(centre - 1, centre + 1) for centre in POINTS[name]])
    del f
    gc.collect()
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda x: call(compiled, x), points))
    for x, (value, slopes), (true_value, true_slopes) in zip(points, found, truth, strict=True):
        assert value == pytest.approx(true_value, rel=1e-12)
        np.testing.assert_allclose(slopes, true_slopes, rtol=1e-9)
        assert call(compiled, x, with_gradient=False)[0] == pytest.approx(value, rel=1e-12)
    for x in (points[0] + 3, [math.nan, 16], [9.0]):
        value, slopes = call(compiled, x)
        assert value == math.inf
        assert not slopes.any()


def test_an_overloaded_line_is_infinitely_dear_in_a_batch_and_an_error_alone():
    f = MODELS["line"].objective(wrt=["base_stock", "capacity"])
    good, overloaded = [9, 16, 7, 5], [9, 16, 7, 4]
    assert f.values([good, overloaded]).tolist() == [
        MODELS["line"].estimate("cost").value,
        math.inf,
    ]
    assert call(f.compiled(bounds=[(0, 20)] * 4), overloaded)[0] == math.inf
    with pytest.raises(ValueError, match="not below the capacity 4 of stage 2"):
        f(overloaded)


def test_a_vector_measure_has_a_row_for_each_point():
    f, points = MODELS["line"].objective("on_hand"), points_near("line")
    np.testing.assert_array_equal(f.values(points), [f(x)[0] for x in points])
    with pytest.raises(ValueError, match="no compiled entry"):
        f.compiled(bounds=[(0, 20)] * 2)


@pytest.mark.parametrize(
    ("use", "kind", "message"),
    [
        (lambda f: f.values([9, 16]), ValueError, "a row for each candidate"),
        (lambda f: f.values([[9, 16], [9, math.nan]]), ValueError, r"X\[1\] holds NaN"),
        (lambda f: f.values([["a", 1]]), TypeError, "array of numbers"),
        (lambda f: f.compiled(bounds=[(0, 9)]), ValueError, "2 finite pairs"),
        (lambda f: f.compiled(bounds=[(0, 9), (5, 4)]), ValueError, "2 finite pairs"),
        (lambda f: f.compiled(bounds=[(0, None)] * 2), ValueError, r"finite pairs.*\(0, None\)"),
        (lambda f: pickle.dumps(f.compiled(bounds=[(0, 9)] * 2)), TypeError, "holds addresses"),
    ],
)
def test_bad_input(use, kind, message):
    with pytest.raises(kind, match=message):
        use(MODELS["line"].objective())
