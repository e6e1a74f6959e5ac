import math

import numpy as np
import pytest
from scipy import special

from safestock import Exponential, Gamma, SerialSystem
from safestock.serial import theory
from tests.serial.cases import CASES, line_of

TILTABLE = [name for name in CASES if name != "demand_never_above_capacity"]
MEASURES = ("stockout_probability", "backlog", "unfilled_fraction")


def test_the_constants_of_the_papers_example():
    line = line_of("table_rho0.8_s7")
    root = 1.25 + special.lambertw(-1.25 * math.exp(-1.25)).real
    assert theory.conjugate_point(line) == pytest.approx(root, rel=1e-13)
    np.testing.assert_array_equal(theory.shortest_paths(line, 4), [0, 2, 4, 5, 6])
    assert (theory.eta(line), theory.zetas(line)) == (2, (1, 2))
    assert theory.overshoot_constants(line) == pytest.approx((1 - 0.8 * root,) * 2)


def test_eta_takes_in_stages_above_the_bottleneck():
    line = SerialSystem(Exponential(0.8), capacity=[1, 2], base_stock=[5, 5.2])
    assert theory.eta(line) == pytest.approx(-0.8)


def test_shortest_paths_match_the_recursion():
    capacity, levels = np.array([3, 1.01, 2, 1]), np.array([1, 6, 6.5, 10])
    line = SerialSystem(Exponential(0.5), capacity=capacity, base_stock=levels)
    lengths, expected = np.zeros(4), [0.0]
    for _ in range(400):
        lengths = np.minimum(lengths + capacity, np.append(lengths[1:] + np.diff(levels), np.inf))
        expected.append(lengths[0])
    np.testing.assert_allclose(theory.shortest_paths(line, 400), expected)


@pytest.mark.parametrize("name", TILTABLE)
def test_bounds_hold(name):
    for measure in MEASURES:
        low, high = theory.bounds(line_of(name), measure)
        assert low * (1 - 1e-9) <= CASES[name][measure] <= high * (1 + 1e-9)


@pytest.mark.parametrize(
    "name", ["exponential_very_rare", "bottleneck_first", "poisson_two_stages"]
)
def test_asymptotics_become_exact(name):
    line = line_of(name)
    line = line.replace(base_stock=np.add(line.base_stock, 3 * line.base_stock[0]))
    for measure in MEASURES:
        assert theory.asymptotic(line, measure) == pytest.approx(
            line.estimate(measure).value, rel=1e-5, abs=0
        )


@pytest.mark.parametrize(
    ("measure", "method"),
    [
        ("stockout_probability", "tilted"),
        ("backlog", "randomized"),
        ("unfilled_fraction", "randomized"),
        ("backlog", "regenerative"),
        ("unfilled_fraction", "regenerative"),
    ],
)
def test_relative_error_bounds_hold_in_any_unit(measure, method):
    bounds = []
    for unit in (0.01, 100):
        line = SerialSystem(Gamma(2, 0.4 * unit), capacity=unit, base_stock=5 * unit)
        bounds.append(theory.relative_error_bound(line, measure, method=method))
        found = line.estimate(measure, method=method, n=20_000, rng=0)
        assert found.stderr * math.sqrt(found.n) / found.value < bounds[-1] < math.inf
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_the_guaranteed_number_of_replications_is_enough():
    line = line_of("table_rho0.6_s5")
    n = theory.replications_needed(line, "stockout_probability", 0.02)
    found = line.estimate("stockout_probability", method="tilted", n=n, rng=0)
    assert 0.002 < found.stderr / found.value < 0.02
