import ctypes

import numpy as np
import pytest
from scipy import LowLevelCallable

from safestock.tail import SimulatorError
from tests.tail.cases import Wavy, agrees, normal_problem

DOUBLE, POINTER = ctypes.c_double, ctypes.c_void_p


class BitGen(ctypes.Structure):
    _fields_ = (
        ("state", POINTER),
        ("next_uint64", POINTER),
        ("next_uint32", POINTER),
        ("next_double", ctypes.CFUNCTYPE(DOUBLE, POINTER)),
    )


def compiled(function, pointers=0, user_data=None):
    return LowLevelCallable(
        ctypes.CFUNCTYPE(DOUBLE, DOUBLE, *[POINTER] * pointers)(function), user_data
    )


def raises_far_out(x, rng):
    if np.max(x) > 10:
        raise KeyError(float(np.max(x)))
    return x


@pytest.mark.parametrize("method", ["auto", "two_stage", "mixture"])
@pytest.mark.parametrize("vectorized", [True, False])
def test_an_exception_names_the_point_and_keeps_its_cause(method, vectorized):
    problem = normal_problem(raises_far_out, slope_bounds=(1, 1), vectorized=vectorized)
    with pytest.raises(SimulatorError, match=r"KeyError\((.+)\) when called at x = \1") as caught:
        problem.estimate(method=method)
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (lambda x: x + np.nan, "returned nan"),
        (lambda x: x + np.inf, "returned inf"),
        (lambda x: x[:, None], r"shape \(100, 1\)"),
        (lambda x: x[1:], r"shape \(99,\)"),
        (lambda x: 1.0, "vectorized=False"),
        (lambda x: None, "returned None"),
        (lambda x: x + 1j, "real number"),
        (lambda x: [x, 1], "real number"),
    ],
)
def test_a_bad_reply_names_the_point(reply, message):
    with pytest.raises(SimulatorError, match=message) as caught:
        normal_problem(lambda x, rng: reply(x)).estimate()
    assert "x = 0.0" in str(caught.value)


@pytest.mark.parametrize("reply", [np.nan, "1", [1.0, 2.0], None])
def test_a_bad_scalar_reply_names_the_point(reply):
    with pytest.raises(SimulatorError, match=r"x = 0\.0"):
        normal_problem(lambda x, rng: reply, vectorized=False).estimate()


@pytest.mark.parametrize("form", ["scalar", "compiled"])
def test_a_nan_in_the_recursion_names_the_point(form):
    rng, points = np.random.default_rng(1), []

    def tiring(x, *_):
        points.append(x)
        return x + rng.normal() if len(points) < 1500 else np.nan

    problem = normal_problem(compiled(tiring) if form == "compiled" else tiring, vectorized=False)
    with pytest.raises(SimulatorError, match="returned nan") as caught:
        problem.estimate(method="two_stage")
    assert len(points) == 1500
    assert repr(points[-1]) in str(caught.value)


def test_one_noise_for_a_whole_array_is_refused():
    with pytest.raises(SimulatorError, match="same noise"):
        normal_problem(lambda x, rng: x + rng.normal()).estimate(rng=1)


def test_a_simulator_may_work_in_place():
    def in_place(x, rng):
        x *= 2
        return x

    for method in "auto", "mixture":
        assert normal_problem(in_place, 60).estimate("root", method=method, rng=1).value == (
            pytest.approx(30, abs=0.1)
        )


@pytest.mark.parametrize("method", ["auto", "two_stage"])
def test_every_form_of_simulator_gives_the_same_run(method):
    def from_c(x, bitgen, data):
        generator = BitGen.from_address(bitgen)
        return DOUBLE.from_address(data).value * x + generator.next_double(generator.state)

    slope = DOUBLE(2)
    forms = [
        normal_problem(lambda x, rng: 2 * x + rng.random(x.shape), 60.5),
        normal_problem(lambda x, rng: 2 * x + rng.random(), 60.5, vectorized=False),
        normal_problem(compiled(from_c, 2, ctypes.cast(ctypes.pointer(slope), POINTER)), 60.5),
    ]
    first, *others = (form.estimate("root", method=method, calls=3000, rng=1) for form in forms)
    assert agrees(first, 30)
    for other in others:
        assert (other.value, other.high) == pytest.approx((first.value, first.high), rel=1e-12)


def test_a_compiled_simulator_may_take_only_its_data():
    slope = DOUBLE(3)
    data = ctypes.cast(ctypes.pointer(slope), POINTER)
    simulator = compiled(lambda x, data: DOUBLE.from_address(data).value * x, 1, data)
    assert normal_problem(simulator).estimate("root").value == pytest.approx(10)


def test_an_unknown_signature_is_refused():
    simulator = LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_short, DOUBLE)(int))
    with pytest.raises(ValueError, match=r"'short \(double\)'"):
        normal_problem(simulator)


def test_progress_counts_the_calls():
    seen = []
    normal_problem(Wavy(noise=1)).estimate(calls=900, rng=1, progress=lambda *at: seen.append(at))
    assert seen == sorted(seen)
    assert seen[-1] == (900, 900)


def test_a_simulator_that_seeds_itself_is_refused():
    def repeating(x, rng):
        return x + np.random.default_rng(0).normal(size=x.shape)

    with pytest.raises(SimulatorError, match="repeated its noise"):
        normal_problem(repeating).estimate(method="two_stage")
