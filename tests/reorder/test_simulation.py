import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from safestock import (
    AccuracyWarning,
    Discrete,
    Exponential,
    Gamma,
    Poisson,
    ReorderSystem,
    SupplierQueue,
    Uniform,
)
from safestock.reorder import Horizon, Simulation
from safestock.reorder._simulation import periods as period_jobs
from tests.reorder import physical
from tests.reorder.cases import KEYS, REFERENCE, gradient_of, system_of, value_of

COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 20}
KINDS = ["phantom_paper_exp5", "exp_lead2_end", "gamma_crossing", "gamma_two_servers"]


def agrees(estimate, truth, stderr=0.0):
    """Within four standard errors, which a right answer misses once in 16,000 times."""
    return np.all(np.abs(estimate.value - truth) <= 4 * np.hypot(estimate.stderr, stderr) + 1e-9)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values_and_gradients(name):
    system = system_of(name)
    values = system.evaluate(method="simulation", n=500_000, rng=1)
    result = system.sensitivity(method="simulation", n=300_000, rng=2)
    assert values.cost.stderr < 0.01 * values.cost.value
    for measure in KEYS:
        assert agrees(getattr(values, measure), value_of(name, measure))
        assert agrees(getattr(result.value, measure), value_of(name, measure))
        assert agrees(getattr(result.gradient, measure), gradient_of(name, measure))


@pytest.mark.parametrize("method", ["simulation", "regenerative"])
def test_intervals_cover_about_nineteen_times_in_twenty(method):
    covered = [
        estimate.low <= value_of(name, "cost") <= estimate.high
        for name, system in ((name, system_of(name)) for name in KINDS)
        for estimate in (system.estimate("cost", method=method, n=4000, rng=i) for i in range(50))
    ]
    assert 0.9 <= np.mean(covered) <= 0.995


def test_short_paths_start_in_every_phase_of_the_cycle():
    """Every cycle lasts two periods, so a path that started at S would never forget it."""
    system = ReorderSystem(Uniform(4, 5), reorder_point=4, order_up_to=10)
    rates = [system.estimate("order_rate", method="simulation", n=96, rng=i) for i in range(50)]
    assert np.mean([rate.value for rate in rates]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("lead_time", [0, [0, 4], SupplierQueue([0, 3], transport=[0, 1])], ids=str)
def test_a_spiked_density_leaves_the_cost_gradient_well_behaved(lead_time):
    system = ReorderSystem(
        Gamma(0.3, 15), reorder_point=10, order_up_to=30, lead_time=lead_time, **COSTS
    )
    runs = [system.gradient(method="simulation", n=200_000, rng=i) for i in range(4)]
    truth = system.gradient(method="exact").value
    assert all(agrees(run, truth) for run in runs)
    assert np.ptp([np.log(run.stderr[0]) for run in runs]) < np.log(2)
    with pytest.warns(AccuracyWarning, match="infinite variance"):
        system.gradient("stockout_probability", method="simulation", n=1000, rng=1)


def test_gradient_of_curved_costs():
    system = system_of("gamma_crossing").replace(
        holding_cost=lambda x: x**1.5, shortage_cost=lambda x: x * x, unit_shortage_cost=3
    )
    assert agrees(system.gradient(method="simulation", n=500_000, rng=1), system.gradient().value)


def test_decimal_demands_are_not_upset_by_rounding():
    system = ReorderSystem(
        Discrete([0.1, 0.2], [0.5, 0.5]), reorder_point=0.3, order_up_to=0.6, lead_time=[0, 2]
    )
    simulated, exact = system.evaluate(method="simulation", n=200_000, rng=1), system.evaluate()
    assert agrees(simulated.order_rate, exact.order_rate.value)
    assert agrees(simulated.stockout_probability, exact.stockout_probability.value)


def test_no_stockouts_seen_is_not_certainty_unless_none_can_happen():
    rare = ReorderSystem(Exponential(1), reorder_point=30, order_up_to=32)
    assert rare.evaluate(method="simulation", rng=1).stockout_probability.high > 0
    never = system_of("phantom_paper_uniform6")
    assert never.estimate("stockout_probability", method="simulation", rng=1).high == 0


def test_rtol_is_met():
    estimate = system_of("gamma_crossing").estimate(
        "backlog", method="simulation", rng=1, rtol=0.02
    )
    assert 0.005 < (estimate.high - estimate.value) / estimate.value <= 0.02


@pytest.mark.parametrize("name", KINDS)
def test_instruction_sets_agree(name, on_each_isa):
    system = system_of(name)

    def compute():
        values = system.evaluate(method="simulation", n=20_000, rng=1)
        gradient = system.gradient(method="simulation", n=20_000, rng=1)
        return [values.cost.value, values.fill_rate.stderr, *gradient.value]

    first, *others = on_each_isa(compute)
    for other in others:
        assert other == pytest.approx(first, rel=1e-8)


def test_workers_change_no_bit():
    system = system_of("gamma_one_server")
    with ThreadPoolExecutor(2) as pool:
        one, two, pooled = (
            system.sensitivity(method="simulation", n=300_000, rng=1, workers=workers).to_dict()
            for workers in (1, 2, pool)
        )
    assert one == two == pooled


def test_a_queue_that_outgrows_its_ring_is_run_again(monkeypatch):
    queue = SupplierQueue(Discrete([1, 20], [0.9, 0.1]))
    system = ReorderSystem(Poisson(2), reorder_point=60, order_up_to=66, lead_time=queue)
    roomy = system.evaluate(method="simulation", n=50_000, rng=1)
    monkeypatch.setattr(period_jobs, "first_slots", lambda case: 64)
    assert system.evaluate(method="simulation", n=50_000, rng=1) == roomy


def test_a_long_lived_pair_is_an_error():
    with pytest.raises(ValueError, match="max_lifetime=3"):
        system_of("exp_one_server_start").gradient(method=Simulation(3), n=10_000, rng=1)


@pytest.mark.parametrize("stock", ["order_up_to", "reorder_point", 2.0])
def test_finite_horizon_against_a_physical_store(stock):
    rng = np.random.default_rng(1)
    start = {"order_up_to": 20, "reorder_point": 12}.get(stock, stock)
    service = iter(rng.choice([1, 4], 50_000))
    paths = (
        physical.run_store(row, 12, 20, service=service, stock=start)[:, 2:]
        for row in rng.exponential(4, (3000, 10)).tolist()
    )
    costs = [physical.measures(path, setup=20, unit=5)["cost"].mean() for path in paths]
    system = ReorderSystem(
        Exponential(4),
        reorder_point=12,
        order_up_to=20,
        lead_time=SupplierQueue([1, 4]),
        unit_cost=5,
        **COSTS,
    )
    estimate = system.estimate(
        "cost", horizon=Horizon(8, warm_up=2, initial_stock=stock), n=400_000, rng=1
    )
    assert agrees(estimate, np.mean(costs), np.std(costs) / np.sqrt(len(costs)))


@pytest.mark.parametrize("lead_time", [0, [0, 1, 5], SupplierQueue([1, 4], servers=2)], ids=str)
def test_trace_follows_the_order_of_events(lead_time):
    system = ReorderSystem(
        Poisson(4), reorder_point=9, order_up_to=15, lead_time=lead_time, unit_cost=2, **COSTS
    )
    trace = system.trace(300, initial_stock=3, rng=1)
    leads = iter(trace.lead_time[trace.order > 0])
    path = physical.run_store(trace.demand, 9, 15, transport=leads, stock=3)
    assert trace.stock.tolist() == path[1].tolist()
    assert trace.order.tolist() == path[2].tolist()
    assert trace.cost == pytest.approx(physical.measures(path, setup=20, unit=2)["cost"])
    assert np.diff(trace.stock, prepend=3) == pytest.approx(trace.received - trace.demand)
    assert np.all((trace.position < 9) == (trace.order > 0))


def test_objective_is_repeatable_and_pickles():
    system = system_of("gamma_crossing").replace(holding_cost=lambda x: x)
    exact = pickle.loads(pickle.dumps(system.objective()))
    value, gradient = exact([20, 32])
    assert value == pytest.approx(value_of("gamma_crossing", "cost"))
    assert gradient == pytest.approx(gradient_of("gamma_crossing", "cost"), rel=1e-5)
    assert exact([33, 32])[0] == exact([32, 32])[0]
    simulated = system.objective("fill_rate", method="simulation", n=20_000)
    assert simulated([20, 32])[0] == pickle.loads(pickle.dumps(simulated))([20, 32])[0]
    assert simulated([20.01, 32.01])[0] - simulated([20, 32])[0] == pytest.approx(2e-4, rel=0.2)
