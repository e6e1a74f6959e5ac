import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from safestock import (
    Discrete,
    Exponential,
    Gamma,
    NegativeBinomial,
    Poisson,
    ReorderSystem,
    SupplierQueue,
    Uniform,
)
from safestock.reorder import Horizon
from tests.reorder import physical
from tests.reorder.cases import PUBLISHED, REFERENCE, system_of

OPTIMA = [(name, key) for name, case in REFERENCE.items() for key in case if "optimum" in key]
COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 20}


@pytest.mark.parametrize(("name", "key"), OPTIMA)
def test_reference_optima(name, key):
    case = REFERENCE[name]
    target = case[key].get("target")
    result = system_of(name).optimize(fill_rate=target, method="exact").performance
    relative = {"constant": 1e-6, "independent": 1e-4, "queue": 0}[case["lead_time"]["kind"]]
    assert result.cost.value == pytest.approx(case[key]["cost"], rel=relative, abs=case["tol"])
    assert result.fill_rate.low >= (target or 0)


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["id"])
def test_published_optima(case):
    best = ReorderSystem(
        Poisson(case["demand"]["mean"]),
        holding_cost=case["holding_cost"],
        shortage_cost=case["backorder_cost"],
        setup_cost=case["fixed_cost"],
    ).optimize()
    answer = case["answer"]
    assert (best.system.reorder_point, best.system.order_up_to) == (answer["s"] + 1, answer["S"])
    assert type(best.system.order_up_to) is int
    assert best.performance.cost.value == pytest.approx(answer["cost"], abs=case["cost_tolerance"])


@settings(max_examples=8)
@given(
    weights=st.lists(st.integers(0, 5), min_size=1, max_size=3),
    lead=st.integers(0, 2),
    setup=st.sampled_from([0, 3, 12]),
    once=st.sampled_from([0, 6]),
    target=st.sampled_from([{}, {"fill_rate": 0.93}, {"in_stock_probability": 0.97}]),
)
def test_whole_number_optimum_against_every_policy(weights, lead, setup, once, target):
    probs = np.array([weights[0], 1, *weights[1:]]) / (sum(weights) + 1)
    policies = [
        physical.chain_measures(probs, S - gap, S, lead, 1, 2, setup, once)
        for S in range(17)
        for gap in range(min(S + 5, 13))
    ]
    cheapest = min(p["cost"] for p in policies if all(p[m] >= x for m, x in target.items()))
    best = ReorderSystem(
        Discrete(range(len(probs)), probs),
        lead_time=lead,
        holding_cost=1,
        shortage_cost=2,
        setup_cost=setup,
        unit_shortage_cost=once,
    ).optimize(**target)
    assert best.performance.cost.value == pytest.approx(cheapest, abs=1e-8)


@pytest.mark.parametrize("target", [None, 0.97])
def test_whole_number_optimum_with_crossing_orders(target):
    system = ReorderSystem(NegativeBinomial(2, 0.5), lead_time=[0, 1, 1, 4], **COSTS)
    results = [
        system.replace(reorder_point=s, order_up_to=S).evaluate()
        for s in range(3, 14)
        for S in range(13, 25)
    ]
    cheapest = min(r.cost.value for r in results if r.fill_rate.value >= (target or 0))
    assert system.optimize(fill_rate=target).performance.cost.value == pytest.approx(cheapest)


@pytest.mark.parametrize("setup", [4, 22, 70])
@pytest.mark.parametrize("demand", [Gamma(100, 0.05), Uniform(4, 5)], ids=["gamma", "uniform"])
def test_steady_demand_has_a_local_minimum_for_each_cycle_length(demand, setup):
    """Ordering every k periods is a policy whose cost needs no renewal theory."""
    totals = np.cumsum(demand.sample(12 * 20_000, rng=1).reshape(12, -1), axis=0)

    def every(k):
        left = np.quantile(totals[:k], 0.9) - totals[:k]
        return setup / k + np.maximum(left, -9 * left).mean()

    best = ReorderSystem(demand, holding_cost=1, shortage_cost=9, setup_cost=setup).optimize()
    assert best.performance.cost.value == pytest.approx(min(map(every, range(1, 12))), rel=0.01)
    assert best.performance.cost.value <= min(map(every, range(1, 12))) * 1.003


def test_demand_in_lots_is_optimised_in_lots():
    def optimum(lot):
        demand = Discrete([0, lot], [0.7, 0.3])
        system = ReorderSystem(demand, lead_time=[1, 5], holding_cost=1 / lot, setup_cost=30)
        return system.optimize(fill_rate=0.95)

    ones, lots = optimum(1), optimum(10_000)
    assert lots.system.order_up_to == 10_000 * ones.system.order_up_to
    assert lots.system.reorder_point == 10_000 * ones.system.reorder_point
    assert lots.performance.cost.value == pytest.approx(ones.performance.cost.value)


@pytest.mark.parametrize("target", [0.5, 0.95, 0.9999])
@pytest.mark.parametrize(
    ("demand", "total"),
    [
        (Gamma(2, 5), scipy.stats.gamma(6, scale=5)),
        (Gamma(0.05, 100), scipy.stats.gamma(0.15, scale=100)),
        (NegativeBinomial(0.1, 0.2), scipy.stats.nbinom(0.3, 0.2)),
        (NegativeBinomial(3, 0.002), scipy.stats.nbinom(9, 0.002)),
    ],
    ids=["gamma", "spiked", "sparse", "large"],
)
def test_size_is_a_quantile_of_lead_time_demand(demand, total, target):
    sized = ReorderSystem(demand, lead_time=2).size(in_stock_probability=target)
    assert sized.reorder_point == sized.order_up_to == pytest.approx(total.ppf(target), rel=1e-4)
    assert sized.estimate("in_stock_probability").value >= target


def test_size_keeps_the_gap_and_optimize_without_costs_has_none():
    system = system_of("gamma_crossing")
    sized = system.size(fill_rate=0.9)
    assert sized.order_up_to - sized.reorder_point == pytest.approx(12)
    assert sized.estimate("fill_rate").value == pytest.approx(0.9, abs=1e-6)
    free = ReorderSystem(system.demand, lead_time=system.lead_time).optimize(fill_rate=0.9)
    assert free.system.reorder_point == free.system.order_up_to
    assert free.performance.cost is None


def test_a_target_that_is_met_exactly_is_met():
    system = ReorderSystem(Discrete([0, 1], [0.5, 0.5]), lead_time=1)
    assert system.size(in_stock_probability=0.75).order_up_to == 1


def test_curved_costs_against_a_general_minimiser():
    system = ReorderSystem(
        Gamma(2, 2.5),
        lead_time=1,
        holding_cost=lambda x: 3 * np.sqrt(x),
        shortage_cost=lambda x: x * x,
        setup_cost=20,
    )
    search = scipy.optimize.minimize(system.objective(), [10, 30], jac=True, tol=1e-4)
    assert system.optimize().performance.cost.value == pytest.approx(search.fun, rel=1e-5)


@pytest.mark.parametrize(
    ("demand", "lead_time", "target"),
    [
        (Gamma(2, 2.5), SupplierQueue([1, 3]), None),
        (Uniform(0, 10), 1, 0.98),
        (Poisson(3), SupplierQueue([1, 2, 5], servers=2), 0.96),
    ],
    ids=["queue", "target", "whole"],
)
def test_stochastic_approximation_finds_the_exact_optimum(demand, lead_time, target):
    system = ReorderSystem(demand, lead_time=lead_time, **COSTS)
    found = system.optimize(fill_rate=target, method="simulation", rng=1)
    truth = found.system.evaluate(method="exact")
    best = system.optimize(fill_rate=target, method="exact").performance.cost.value
    assert truth.cost.value == pytest.approx(best, rel=1e-3)
    assert truth.fill_rate.value >= (target or 0)
    assert found.performance.cost.value == pytest.approx(truth.cost.value, rel=2e-3)


def test_simopt_sscont():
    """SimOpt's own simulation gives 620.0 (standard error 0.6) at its starting point."""
    horizon = Horizon(100, warm_up=20, initial_stock="reorder_point")
    system = ReorderSystem(
        Exponential(100),
        reorder_point=600,
        order_up_to=1200,
        lead_time=Poisson(6),
        holding_cost=1,
        setup_cost=36,
        unit_cost=2,
        unit_shortage_cost=4,
    )
    start = system.estimate("cost", horizon=horizon, n=3_000_000, rng=1)
    assert start.value == pytest.approx(620.0, abs=2)
    best = system.optimize(horizon=horizon, rng=1).system
    assert best.estimate("cost", horizon=horizon, n=10_000_000, rng=2).value <= 518.5


@pytest.mark.parametrize("target", [None, 0.9])
def test_a_finite_horizon_from_a_given_stock(target):
    horizon = Horizon(12, initial_stock=8)
    system = ReorderSystem(Poisson(3), lead_time=1, **COSTS)
    found = system.optimize(horizon=horizon, fill_rate=target, n=200_000, rng=1).system

    def result(system):
        return system.evaluate(horizon=horizon, n=40_000, rng=2)

    rivals = [
        result(system.replace(reorder_point=s, order_up_to=S))
        for s in range(3, 9)
        for S in range(12, 20)
    ]
    cheapest = min(r.cost.value for r in rivals if r.fill_rate.value >= (target or 0))
    assert result(found).cost.value == pytest.approx(cheapest, rel=0.01)
    assert result(found).fill_rate.high >= (target or 0)


def test_steady_whole_number_demand_with_crossing_orders():
    demand = Discrete([49, 50, 51], [0.3, 0.4, 0.3])
    system = ReorderSystem(demand, lead_time=[1, 2], **COSTS | {"setup_cost": 920})
    cheapest = min(
        system.replace(reorder_point=S - 50 * k + 25, order_up_to=S).estimate("cost").value
        for k in range(5, 9)
        for S in range(50 * k + 40, 50 * k + 60)
    )
    assert system.optimize().performance.cost.value <= cheapest + 1e-9
