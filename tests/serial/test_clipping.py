"""Rare shortages under a heavy tail, simulated with the tail's end cut off."""

import math

import numpy as np
import pytest
from scipy import stats

from safestock import AccuracyWarning, AssemblySystem, Discrete, SerialSystem, Stage
from safestock.serial._simulation import clipping
from tests.serial.cases import assert_agrees

MILD, WILD = stats.lognorm(0.4, scale=7.3), stats.weibull_min(0.7, scale=6)
READINGS = {
    "stockout": "stockout_probability",
    "backlog": "backlog",
    "unfilled": "unfilled_fraction",
}
LINES = {
    "two stages": SerialSystem(MILD, capacity=[20, 12], base_stock=[75, 110], lead_time=[1, 2]),
    "no capacity": SerialSystem(MILD, base_stock=130, lead_time=5),
    "wild": SerialSystem(WILD, capacity=14, base_stock=400),
    "breakdowns": SerialSystem(MILD, capacity=Discrete([0, 15], [0.05, 0.95]), base_stock=120),
}


@pytest.mark.parametrize("measure", READINGS.values())
@pytest.mark.parametrize("name", LINES)
def test_a_shortage_that_plain_paths_never_see_has_its_exact_value(name, measure):
    truth = LINES[name].estimate(measure, method="exact").value
    found = LINES[name].estimate(measure, method="simulation", rtol=0.05, rng=0)
    assert truth < 1e-4
    assert found.high - found.low <= 0.11 * truth
    assert_agrees(found, truth)


@pytest.mark.parametrize("cut", [1e-3, 1e-6])
@pytest.mark.parametrize("capacity", [9, 14, math.inf])
@pytest.mark.parametrize("demand", [MILD, WILD], ids=["mild", "wild"])
def test_the_bound_holds_what_a_cut_leaves_out(demand, capacity, cut):
    line = SerialSystem(demand, capacity=capacity, base_stock=45, lead_time=2)
    clipped = line.replace(demand=clipping._clipped(line._problem, cut).demand)
    for kind, measure in READINGS.items():
        whole, part = line.estimate(measure), clipped.estimate(measure)
        assert part.low < whole.high
        assert whole.low - part.high <= clipping._left_out(line._problem, cut)[kind]


def test_size_meets_a_rare_target_with_breakdowns():
    sized = LINES["breakdowns"].size(fill_rate=1 - 1e-7, method="simulation", rng=0)
    assert 0.85e-7 < sized.estimate("unfilled_fraction", method="exact").value <= 1e-7


def test_nearly_equal_capacities_far_apart_are_simulated_where_exact_would_take_too_long():
    def tree(capacity):
        stages = {
            "a": Stage(lead_time=1, base_stock=10),
            "b": Stage(feeds="a", capacity=5.36, lead_time=4, base_stock=18),
            "c": Stage(feeds="a", capacity=capacity, lead_time=35, base_stock=106),
        }
        return AssemblySystem(stats.lognorm(1.127, scale=0.88), stages=stages)

    found = tree(5.38).estimate("fill_rate", rng=0)
    assert found.method == "simulation"
    assert_agrees(found, tree(5.36).estimate("fill_rate", method="exact").value, 1e-4)


@pytest.mark.parametrize("measure", ["unfilled_fraction", "in_stock_probability", "backlog"])
@pytest.mark.parametrize("name", ["two stages", "breakdowns"])
def test_a_rare_shortage_has_its_exact_gradient_and_objective(name, measure):
    line = LINES[name]
    truth = line.gradient(measure, method="exact").value
    assert_agrees(line.gradient(measure, method="simulation", rtol=0.1, rng=0), truth)

    runs = [line.objective(measure, method="simulation", n=1000, rng=seed) for seed in range(8)]
    found = np.array([np.append(*f(line.base_stock)) for f in runs])
    truth = np.append(line.estimate(measure, method="exact").value, truth)
    stderr = found.std(axis=0, ddof=1) / math.sqrt(len(runs))
    assert np.all(abs(found.mean(axis=0) - truth) <= 5 * stderr)  # plain paths would all give 0


def test_an_objective_that_cannot_see_a_shortage_says_so():
    line = SerialSystem(stats.zipf(5.5), capacity=2, base_stock=200)
    with pytest.warns(AccuracyWarning, match="hardly any shortage"):
        line.objective("backlog", method="simulation", n=100, rng=0)([200])


def test_a_curve_into_rare_shortages_has_its_exact_values():
    line, levels = LINES["two stages"], [30, 45, 60, 75]
    found = line.curve("stockout_probability", levels=levels, method="simulation", rtol=0.1, rng=0)
    assert np.all(found.low > 0)
    assert_agrees(found, line.curve("stockout_probability", levels=levels, method="exact").value)
