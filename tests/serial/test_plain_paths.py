"""The simulation of heavy tails and of random capacities, against exact values and real shelves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import safestock as ss
from safestock import AssemblySystem, Discrete, SerialSystem, Stage
from safestock._engine import Options, relative_error
from safestock.serial._optimize.ladder import ladder_level
from safestock.serial._optimize.size import first_guess
from safestock.serial._simulation import pacing
from tests.common.test_batches import call
from tests.serial import physical
from tests.serial.cases import SERVICE, assert_agrees

HEAVY = stats.lognorm(0.4, scale=7.3)
STAGES = {
    "a": Stage(capacity=12, lead_time=2, base_stock=35, holding_cost=1),
    "b": Stage(feeds="a", capacity=10, base_stock=45, holding_cost=0.5),
    "c": Stage(feeds="a", lead_time=40, base_stock=370, holding_cost=0.2),
    "d": Stage(feeds="c", capacity=10.5, lead_time=1, base_stock=390, holding_cost=0.2),
}
TREE = AssemblySystem(HEAVY, stages=STAGES, shortage_cost=30)
MEASURES = (*SERVICE, "cost", "mean_shortfall", "mean_stock")
DOWN = stats.rv_discrete(values=([0, 15], [0.05, 0.95]))
BREAKING = SerialSystem(
    HEAVY, capacity=[20, DOWN], base_stock=[18, 33], holding_cost=[1, 0.5], shortage_cost=30
)


def on_shelves(line, demand):
    stages = {
        i: {"feeds": i - 1 if i else None, "capacity": c, "base_stock": level, "holding_cost": h}
        for i, (c, level, h) in enumerate(zip([20, DOWN], line.base_stock, [1, 0.5], strict=True))
    }
    return physical.simulate(demand, stages, 30)


def test_a_heavy_tail_has_its_exact_measures():
    found, truth = TREE.evaluate(method="simulation", n=1000, rng=0), TREE.evaluate()
    assert found.cost.method == "simulation"
    for measure in MEASURES:
        assert_agrees(getattr(found, measure), getattr(truth, measure).value)


@pytest.mark.parametrize("measure", ["cost", "in_stock_probability"])
def test_a_heavy_tail_has_its_exact_gradient(measure):
    wrt = "base_stock", "capacity"
    found = TREE.gradient(measure, wrt=wrt, method="simulation", n=1000, rng=0)
    assert_agrees(found, TREE.gradient(measure, wrt=wrt).value)


def test_a_heavy_tail_has_its_exact_curve():
    found = TREE.curve("backlog", levels=[50, 0, 35], method="simulation", n=500, rng=0)
    assert_agrees(found, TREE.curve("backlog", levels=[50, 0, 35]).value)


@pytest.mark.parametrize("demand", [HEAVY, stats.poisson(8), stats.gamma(2, scale=4)])
def test_breakdowns_match_real_shelves(demand):
    line = BREAKING.replace(demand=demand)
    found = line.evaluate(rng=0)
    for measure, (mean, stderr) in on_shelves(line, demand).items():
        assert_agrees(getattr(found, measure), mean, stderr)


def test_every_verb_answers_a_heavy_tail_with_breakdowns():
    best = BREAKING.optimize(fill_rate=0.99, rng=0)
    for line in best.system, BREAKING.size(fill_rate=0.99, rng=0):
        mean, stderr = on_shelves(line, HEAVY)["unfilled_fraction"]
        assert mean == pytest.approx(0.01, abs=4.5 * stderr + 0.09 * 0.01)  # up to 3 x 3% to spare
    assert best.performance.cost.low <= line.estimate("cost", rng=0).high
    gradient = BREAKING.gradient(rng=0)
    # 5 million periods leave each derivative a standard error of under 0.01.
    assert_agrees(gradient, BREAKING.objective(rng=0)([18, 33])[1], 0.01)


def test_a_shortage_too_rare_to_see_is_within_its_interval():
    line = SerialSystem(HEAVY, capacity=12, base_stock=90)
    for measure in "stockout_probability", "backlog", "unfilled_fraction":
        found = line.estimate(measure, method="simulation", n=100, rng=0)
        assert found.value == 0 < line.estimate(measure).value < found.high


@pytest.mark.parametrize("measure", ["cost", "fill_rate", "stockout_probability"])
@pytest.mark.parametrize("demand", [HEAVY, ss.Poisson(8)])
def test_a_compiled_simulation_follows_the_exact_objective(demand, measure):
    line = SerialSystem(demand, capacity=[14, 11], lead_time=1, holding_cost=[2, 1])
    line, wrt = line.replace(shortage_cost=20), ("base_stock", "capacity")
    points = [20, 40, 14, 11], [30, 25, 12, 13], [-2, 30, 14, 11]

    def entry(seed):
        f = line.objective(measure, wrt=wrt, method="simulation", n=1000, rng=seed)
        return f.compiled(bounds=[(-5, 35), (20, 50), (7, 15), (7, 15)])

    entries = [entry(seed) for seed in range(20)]
    for x in points:
        truth = np.append(*line.objective(measure, wrt=wrt)(x))
        runs = np.array([np.append(*call(each, x)) for each in entries])
        # Five standard errors, and the 0.2% that a difference may err by.
        allowed = 5 * runs.std(axis=0, ddof=1) / math.sqrt(len(runs)) + 2e-3 * abs(truth) + 1e-5
        assert np.all(abs(runs.mean(axis=0) - truth) <= allowed), (x, runs.mean(axis=0), truth)
    assert call(entries[0], [20, 40, 14, 7])[0] == math.inf


def test_a_compiled_simulation_warns_of_shortages_that_it_cannot_see():
    f = SerialSystem(ss.Poisson(4), capacity=7).objective("backlog", method="simulation", rng=0)
    with pytest.warns(ss.AccuracyWarning, match="hardly any shortage"):
        f.compiled(bounds=[(30, 40)])


def test_decimal_steps_tie_as_whole_numbers_do():
    def line(unit):
        demand = Discrete(unit * np.array([1, 3, 7]), [0.3, 0.4, 0.3])
        stages = {
            name: replace(stage, capacity=down, base_stock=unit * level)
            for (name, stage), down, level in zip(
                STAGES.items(),
                [Discrete([0, unit * 6], [0.1, 0.9]), unit * 5, math.inf, unit * 6],
                [17, 22, 170, 180],
                strict=True,
            )
        }
        return AssemblySystem(demand, stages=stages)

    whole, tenths = (line(unit).estimate("in_stock_probability", rng=0) for unit in (1, 0.1))
    assert tenths.value == pytest.approx(whole.value, rel=1e-12)


def test_a_level_that_demand_on_no_lattice_just_reaches_is_enough():
    root = math.sqrt(2)
    line = SerialSystem(Discrete([1, root, 7], [0.3, 0.3, 0.4]), capacity=5, base_stock=2 + root)
    above = line.replace(base_stock=2 + root + 1e-6)
    mean, stderr = physical.simulate(
        stats.rv_discrete(values=([1_000_000, 1_414_213, 7_000_000], [0.3, 0.3, 0.4]))(),
        {0: {"capacity": 5e6, "base_stock": 3_414_213.0}},
    )["in_stock_probability"]
    for each in line, above:
        found = each.estimate("in_stock_probability", method="simulation", rtol=0.003, rng=0)
        assert_agrees(found, mean, stderr)


@pytest.mark.parametrize("measure", ["backlog", "unfilled_fraction"])
def test_a_heavy_tails_gradient_at_a_kink_is_that_of_a_rise(measure):
    line = SerialSystem(stats.lognorm(0.8), capacity=[4, 3], base_stock=[5, 9])
    found = line.gradient(measure, method="simulation", n=256, rng=0)
    assert_agrees(found, line.gradient(measure, method="exact").value)


def test_a_gradient_in_steps_of_one_unit_needs_no_more_paths_for_large_demand():
    def paths(unit):
        demand = ss.NegativeBinomial(0.15, 0.15 / (0.15 + unit))
        machine = Discrete([0, 3.2 * unit], [0.2, 0.8])
        line = SerialSystem(
            demand, capacity=[3 * unit, machine], base_stock=[6 * unit, 20 * unit],
            holding_cost=[1, 0.5], shortage_cost=20,
        )  # fmt: skip
        return line.gradient("cost", rng=0).n

    assert paths(100_000) < 4 * paths(10)


@pytest.mark.parametrize("allowed", [0.3, 0.02, 1e-3])
def test_a_ladder_finds_about_the_level(allowed):
    line = SerialSystem(HEAVY, capacity=[20, 10], base_stock=[18, 33], lead_time=[3, 1])
    network = line._problem
    guess = first_guess(network, allowed)
    level, slope = ladder_level(network, "unfilled", allowed, guess, Options(rng=0))
    at, above = line.curve("unfilled_fraction", levels=[level, level + 0.01]).value
    # It sees some 400 spells, and draws a straight line between rungs 40% apart.
    assert at == pytest.approx(allowed, rel=0.4)
    assert slope == pytest.approx((above - at) / 0.01, rel=0.6)


def test_a_long_default_run_settles_but_a_given_rtol_holds(monkeypatch):
    monkeypatch.setattr(pacing, "PATIENCE_SECONDS", 1e-9)
    line = BREAKING.replace(base_stock=[8, 16])  # whose backlog is too large to have a floor

    def error(**options):
        found = line.evaluate(rng=0, **options)
        return relative_error(found.backlog), relative_error(found.cost)

    backlog, cost = error()
    assert 0.01 < backlog <= 0.03
    assert cost <= 0.01
    assert error(rtol=0.005)[0] <= 0.005


def test_raising_one_of_two_tied_branches_only_adds_its_holding_cost():
    part = {"feeds": "a", "lead_time": 2, "base_stock": 40, "holding_cost": 0.5}
    stages = {
        "a": Stage(capacity=DOWN, base_stock=18, holding_cost=1),
        "b": Stage(**part),
        "c": Stage(**part),
    }
    plant = AssemblySystem(ss.Gamma(4, 2), stages=stages, shortage_cost=30)
    assert plant.gradient("cost", rng=0).value[1:] == pytest.approx([0.5, 0.5], abs=1e-6)
