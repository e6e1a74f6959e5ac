import itertools
import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

from safestock import (
    AccuracyWarning,
    AssemblySystem,
    Discrete,
    Exponential,
    Gamma,
    NegativeBinomial,
    Normal,
    Poisson,
    SerialSystem,
    Stage,
)
from tests.serial.cases import REFERENCE, assert_agrees

COSTS = {"holding_cost": [1, 0.5], "shortage_cost": 19}
SMOOTH = SerialSystem(Gamma(2, 0.4), capacity=[1.7, 1], base_stock=[3.1, 5.35], **COSTS)
RARE = SerialSystem(Exponential(1), capacity=[3.3, 2], base_stock=[30, 34.1], lead_time=1, **COSTS)
WHOLE = SerialSystem(Poisson(4), capacity=[7, 5], base_stock=[14, 22], lead_time=[1, 0], **COSTS)
MEASURES = ("stockout_probability", "unfilled_fraction", "backlog", "mean_stock", "cost")


def differences(line, measure, wrt, below, above):
    def at(change):
        return line.replace(**{wrt: getattr(line, wrt) + change}).estimate(measure).value

    return np.transpose([(at(above * e) - at(-below * e)) / (above + below) for e in np.eye(2)])


@pytest.mark.parametrize("wrt", ["base_stock", "capacity"])
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("line", [SMOOTH, RARE, WHOLE], ids=["smooth", "rare", "whole"])
def test_gradients_match_differences_of_exact_values(line, measure, wrt):
    truth = differences(line, measure, wrt, *((0, 1) if line is WHOLE else (1e-5, 1e-5)))
    size = np.abs(truth).max()
    np.testing.assert_allclose(line.gradient(measure, wrt=wrt).value, truth, atol=2e-6 * size)
    simulated = line.gradient(measure, wrt=wrt, method="simulation", n=4000, rng=0)
    assert_agrees(simulated, truth, 1e-6 * size)


def test_at_a_kink_the_gradient_is_that_of_a_rise():
    line = SerialSystem(Exponential(0.8), capacity=[1, 1], base_stock=[4, 5])
    for wrt in ("base_stock", "capacity"):
        truth = differences(line, "backlog", wrt, 0, 1e-7)
        np.testing.assert_allclose(line.gradient("backlog", wrt=wrt).value, truth, atol=1e-5)
    assert line.replace(base_stock=[4, 4]).gradient("backlog").value[0] == 0


@pytest.mark.parametrize("wrt", ["base_stock", "capacity"])
def test_gradients_under_random_capacity(wrt):
    def line(shift=0.0, level=12.0):
        machine = Discrete(np.array([1, 6]) + shift, [0.2, 0.8])
        return SerialSystem(Exponential(3), capacity=machine, base_stock=level)

    changed = line(1e-6) if wrt == "capacity" else line(level=12 + 1e-6)
    truth = (changed.estimate("backlog").value - line().estimate("backlog").value) / 1e-6
    assert line().gradient("backlog", wrt=wrt).value == pytest.approx([truth], rel=1e-4)
    assert_agrees(line().gradient("backlog", wrt=wrt, method="simulation", n=9000, rng=0), truth)


@pytest.mark.parametrize("target", [0.3, 0.95, 1 - 1e-9])
@pytest.mark.parametrize("measure", ["fill_rate", "in_stock_probability"])
@pytest.mark.parametrize("line", [SMOOTH, WHOLE], ids=["smooth", "whole"])
def test_size_finds_the_least_level(line, measure, target):
    sized = line.size(**{measure: target})
    assert np.diff(sized.base_stock) == pytest.approx(np.diff(line.base_stock))
    level, step = sized.base_stock[0], 1 if line is WHOLE else 1e-4
    assert isinstance(level, int) == (line is WHOLE)
    below, at = sized.curve(measure, levels=[level - step, level]).value
    assert below < target <= at
    simulated = line.size(**{measure: target}, method="simulation", rng=0)
    assert simulated.base_stock[0] == pytest.approx(level, abs=1 if line is WHOLE else 0.05)


def test_size_counts_a_target_met_exactly():
    line = SerialSystem(Discrete([0, 10_000], [0.9, 0.1]))
    assert line.size(in_stock_probability=0.9).base_stock == (0,)
    assert line.size(fill_rate=0.75).base_stock == (7500,)


PUBLISHED = json.loads((REFERENCE / "published.json").read_text())["cases"]


@pytest.mark.parametrize(
    "case", [c for c in PUBLISHED if c["model"] == "serial"], ids=lambda c: c["id"]
)
def test_published_clark_scarf_optima(case):
    period = min(case["lead_times"])
    lead_times = np.round(np.array(case["lead_times"]) / period).astype(int)
    lead_times[1:] -= 1  # a stage already takes a period to reach the next
    mean, holding = case["demand"]["mean"] * period, case["echelon_holding_costs"]
    demand = Normal(mean, case["demand"]["sd"]) if "sd" in case["demand"] else Poisson(mean)
    best = SerialSystem(
        demand, lead_time=lead_times, holding_cost=holding, shortage_cost=case["backorder_cost"]
    ).optimize()
    np.testing.assert_allclose(
        best.system.base_stock, case["recomputed"]["echelon_levels"], atol=0.01
    )
    cost = best.performance.cost.value - mean * sum(holding[1:])
    assert cost == pytest.approx(case["recomputed"]["cost"], rel=1e-5)


def random_line(seed):
    rng = np.random.default_rng(seed)
    stages, mean = 2 + (seed % 3 == 0), rng.uniform(0.5, 1.6)
    demand = [
        Poisson(mean),
        NegativeBinomial(4, 4 / (4 + mean)),
        Discrete([0, 1, 3], [0.5, 0.3, 0.2]),
    ]
    return SerialSystem(
        demand[rng.integers(3)],
        capacity=rng.integers(2, 5, stages),
        lead_time=rng.integers(0, 2, stages),
        holding_cost=rng.uniform(0.1, 1, stages),
        shortage_cost=rng.uniform(3, 40),
    ), [{}, {"fill_rate": 0.98}, {"in_stock_probability": 0.97}, {}][seed % 4]


def exhaustive_cost(line, target, largest_gap):
    best, levels = (np.inf, ()), np.arange(45)
    for gaps in itertools.product(range(largest_gap + 1), repeat=len(line.capacity) - 1):
        candidate = line.replace(base_stock=np.cumsum([0, *gaps]))
        costs = candidate.curve("cost", levels=levels).value
        for measure, least in target.items():
            costs[candidate.curve(measure, levels=levels).value < least] = np.inf
        best = min(best, (costs.min(), gaps))
    assert max(best[1]) < largest_gap
    return best[0]


@pytest.mark.parametrize("seed", range(30))
def test_optimize_equals_exhaustive_search(seed):
    line, target = random_line(seed)
    best = line.optimize(**target)
    largest_gap = max(int(np.diff(best.system.base_stock).max()) + 4, 9)
    assert best.performance.cost.value == pytest.approx(exhaustive_cost(line, target, largest_gap))


def test_optimal_continuous_levels_beat_a_global_search():
    line = SMOOTH.replace(shortage_cost=None, lead_time=[1, 0])
    best = line.optimize(fill_rate=1 - 1e-9)
    assert best.performance.unfilled_fraction.value <= 1e-9
    costs = [
        line.replace(base_stock=[0, gap]).size(fill_rate=1 - 1e-9).estimate("cost").value
        for gap in np.arange(0, 30, 0.75)
    ]
    assert best.performance.cost.value <= min(costs) * 1.0001


def test_no_neighbour_of_an_optimal_tree_is_cheaper():
    stages = {
        "a": Stage(feeds="c", capacity=6, lead_time=1, holding_cost=1),
        "b": Stage(feeds="c", capacity=5, holding_cost=0.4),
        "c": Stage(capacity=7, lead_time=1, holding_cost=2),
    }
    best = AssemblySystem(Poisson(4), stages=stages, shortage_cost=50).optimize()
    cost, levels = best.system.objective(), np.array(list(best.system.base_stock.values()))
    for move in itertools.product((-1, 0, 1), repeat=3):
        assert cost(levels + move)[0] >= best.performance.cost.value * (1 - 1e-12)


def test_optimize_under_random_capacity_meets_its_target():
    machine = Discrete([0, 8], [0.05, 0.95])
    line = SerialSystem(Poisson(2), capacity=[machine, 3], holding_cost=[2, 1])
    best = line.optimize(fill_rate=0.99, n=2000, rng=0)
    assert best.system.estimate("fill_rate", rng=1).high >= 0.99
    for gap in (0, 14):
        other = line.replace(base_stock=[0, gap]).size(fill_rate=0.99, n=2000, rng=0)
        assert other.estimate("cost", n=2000, rng=0).low > best.performance.cost.high


def test_the_objective_leads_scipy_to_the_optimum():
    line = SMOOTH.replace(lead_time=[1, 0])
    cost = pickle.loads(pickle.dumps(line.objective()))
    found = optimize.minimize(cost, [6, 9], jac=True, method="L-BFGS-B")
    assert found.fun == pytest.approx(line.optimize().performance.cost.value, rel=1e-4)


def test_the_objective_takes_levels_in_any_order():
    cost = SMOOTH.objective()
    value, slopes = cost([5, 3])
    assert value == cost([3, 3])[0]
    assert slopes == pytest.approx([0, (cost([5, 3 + 1e-6])[0] - value) / 1e-6], abs=1e-4)
    assert cost([-1, 2])[0] > cost([0, 3])[0]


@pytest.mark.parametrize("method", ["simulation", "tilted"])
def test_a_simulated_objective_reuses_its_random_numbers(method, isa):
    chance = SMOOTH.objective("stockout_probability", method=method, n=30_000, rng=0)
    value, slopes = chance([3.1, 5.35])
    assert chance([3.1, 5.35])[0] == value
    # Five standard errors of the plainer method.
    assert value == pytest.approx(SMOOTH.estimate("stockout_probability").value, rel=0.02)
    truth = SMOOTH.gradient("stockout_probability").value
    assert slopes == pytest.approx(truth, abs=0.06 * np.abs(truth).max())


def test_a_reading_that_runs_out_of_work_does_not_mislead_the_search():
    demand = stats.weibull_min(0.505865401279901, scale=0.01573141979089823)
    line = SerialSystem(
        demand, capacity=[0.0601, 0.0751], holding_cost=[0.17, 1.6], shortage_cost=120
    )
    best = line.optimize(fill_rate=0.999999).performance.cost
    for gap in 0, 0.1, 1:
        rival = line.replace(base_stock=[1, 1 + gap]).size(fill_rate=0.999999).estimate("cost")
        assert best.low <= 1.001 * rival.high


def test_two_stages_near_full_load_are_searched_over_their_long_build_up():
    line = SerialSystem(Gamma(9, 81), capacity=[760, 744], lead_time=[0, 4], holding_cost=[2, 0.1])
    best = line.optimize(fill_rate=0.9999).performance.cost
    for gap in 6000, 12_000, 25_000:
        rival = line.replace(base_stock=[1, 1 + gap]).size(fill_rate=0.9999).estimate("cost")
        assert best.low <= 1.005 * rival.high
    with pytest.warns(AccuracyWarning, match="wider gaps"):
        line.replace(capacity=[745, 736]).optimize(fill_rate=0.9999)


def test_no_neighbour_is_cheaper_where_capacities_are_fractions_of_a_unit():
    parents, capacities = [None, "0", "0", "0", "1", "3"], [0.155, 1, 1, np.inf, 0.185, 0.125]
    rows = zip(
        parents, capacities, [0, 35, 4, 1, 3, 26], [0.37, 0.55, 1.9, 0.26, 0.67, 0.52], strict=True
    )
    stages = {
        str(i): Stage(feeds=feeds, capacity=capacity, lead_time=lead, holding_cost=cost)
        for i, (feeds, capacity, lead, cost) in enumerate(rows)
    }
    plant = AssemblySystem(Poisson(0.0822), stages=stages, shortage_cost=22)
    best = plant.optimize()
    levels, steps = np.array(list(best.system.base_stock.values())), np.eye(6)
    costs = plant.objective().values(np.vstack([levels + steps, levels - steps]))
    assert best.performance.cost.value <= costs.min() * (1 + 1e-4)


def cheapest_nearby(best, measure=None, target=None):
    """The least cost of whole-number levels, each within two of the best's, that meet a target."""
    costs = []
    for change in itertools.product(range(-2, 3), repeat=len(best.base_stock)):
        levels = np.add(best.base_stock, change)
        if levels[0] >= 0 and np.all(np.diff(levels) >= 0):
            line = best.replace(base_stock=levels)
            if not measure or line.estimate(measure).value >= target:
                costs.append(line.estimate("cost").value)
    return min(costs)


@pytest.mark.parametrize("target", [{}, {"fill_rate": 0.999}, {"in_stock_probability": 0.98}])
@pytest.mark.parametrize(
    ("mean", "capacity"), [(0.045, [0.073, 1]), (0.3, [0.358, 1]), (0.33, [0.603, 0.575])]
)
def test_slow_goods_under_fractional_capacities_get_their_cheapest_levels(mean, capacity, target):
    line = SerialSystem(Poisson(mean), capacity=capacity, lead_time=[2, 5], **COSTS)
    best = line.optimize(**target)
    least = cheapest_nearby(best.system, *itertools.chain(*target.items()))
    assert best.performance.cost.value <= least * (1 + 1e-6)


def test_a_heavy_tail_may_want_a_very_wide_gap():
    line = SerialSystem(
        stats.lognorm(1.2, scale=0.487),
        capacity=[np.inf, np.inf, 2],
        holding_cost=[0.17, 1.4, 0.17],
        shortage_cost=350,
    )
    best = line.optimize()
    for change in (-5, 5, 15):
        other = line.replace(base_stock=np.add(best.system.base_stock, [0, 0, change]))
        assert other.estimate("cost").value > best.performance.cost.value
