import itertools

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from safestock import (
    AccuracyWarning,
    Discrete,
    Exponential,
    Gamma,
    HyperExponential,
    Normal,
    Poisson,
    ReorderSystem,
    SupplierQueue,
    Uniform,
)
from safestock.reorder import Exact
from tests.reorder import physical
from tests.reorder.cases import KEYS, REFERENCE, gradient_of, system_of, value_of

RELATIVE = {"constant": 1e-6, "independent": 1e-4, "queue": 0}
COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 20}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values_and_gradients(name):
    case = REFERENCE[name]
    close = {"rel": RELATIVE[case["lead_time"]["kind"]], "abs": case["tol"]}
    result = system_of(name).sensitivity(method="exact")
    for measure in KEYS:
        value, gradient = getattr(result.value, measure), getattr(result.gradient, measure)
        assert value.value == pytest.approx(value_of(name, measure), **close)
        assert gradient.value == pytest.approx(gradient_of(name, measure), **close)
        assert value.high - value.low <= 1e-4 * value.value + 1e-9


@given(
    weights=st.lists(st.integers(0, 5), min_size=1, max_size=6),
    s=st.integers(-4, 12),
    gap=st.integers(0, 12),
    lead=st.integers(0, 3),
)
def test_whole_number_demand_against_its_markov_chain(weights, s, gap, lead):
    probs = np.array([*weights, 1]) / (sum(weights) + 1)
    system = ReorderSystem(
        Discrete(range(len(probs)), probs),
        reorder_point=s,
        order_up_to=s + gap,
        lead_time=lead,
        unit_shortage_cost=3,
        **COSTS,
    )
    result = system.evaluate(method="exact")
    for measure, truth in physical.chain_measures(probs, s, s + gap, lead, 1, 9, 20, 3).items():
        assert getattr(result, measure).value == pytest.approx(truth, abs=1e-8)


def test_orders_go_out_only_strictly_below_the_reorder_point():
    system = ReorderSystem(
        Poisson(6), reorder_point=4, order_up_to=10, holding_cost=1, shortage_cost=4, setup_cost=5
    )
    assert system.estimate("cost").value == pytest.approx(8.1619202038, abs=1e-9)
    assert system.replace(reorder_point=4.5).estimate("cost").value == pytest.approx(8.0341115615)


def test_order_up_to_level_under_crossing_lead_times_is_a_mixture():
    """With s = S each past period's demand is still on order independently of the others."""
    late = [0.7, 0.7, 0.2]
    system = ReorderSystem(
        Gamma(1.5, 2), reorder_point=11, order_up_to=11, lead_time=[0] * 3 + [2] * 5 + [3] * 2
    )
    truth = sum(
        np.prod(np.where(out, late, np.subtract(1, late)))
        * scipy.stats.gamma.sf(11, 1.5 * (1 + sum(out)), scale=2)
        for out in itertools.product([0, 1], repeat=3)
    )
    assert system.estimate("stockout_probability").value == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("servers", [0, 1, 2])
@pytest.mark.parametrize("whole", [False, True])
def test_against_a_physical_store(whole, servers):
    rng, n = np.random.default_rng(1), 40_000
    times = {"transport": iter(rng.choice([0, 1, 4], n))}
    lead_time = [0, 1, 4]
    if servers:
        times |= {"service": iter(rng.choice([0, 2, 3], n)), "servers": servers}
        lead_time = SupplierQueue([0, 2, 3], servers=servers, transport=lead_time)
    demands = rng.poisson(4, n) if whole else rng.gamma(2, 2, n)
    costs = {"holding": lambda x: x**1.5, "shortage": lambda x: 3 * x + 0.2 * x * x}
    series = physical.measures(
        physical.run_store(demands.tolist(), 18, 27, **times), **costs, setup=7, unit=2, once=5
    )
    system = ReorderSystem(
        Poisson(4) if whole else Gamma(2, 2),
        reorder_point=18,
        order_up_to=27,
        lead_time=lead_time,
        holding_cost=costs["holding"],
        shortage_cost=costs["shortage"],
        setup_cost=7,
        unit_cost=2,
        unit_shortage_cost=5,
    )
    exact = system.evaluate(method="exact")
    simulated = system.evaluate(method="simulation", n=1_000_000, rng=1)
    series["fill_rate"] = 1 - series.pop("unmet") / 4
    for measure, values in series.items():
        mean, stderr = physical.batch_mean(values)
        truth, estimate = getattr(exact, measure).value, getattr(simulated, measure)
        assert truth == pytest.approx(mean, abs=4 * stderr), measure
        assert estimate.value == pytest.approx(truth, abs=4 * estimate.stderr), measure


@pytest.mark.parametrize("lead_time", [0, 2, [0, 3]])
@pytest.mark.parametrize(
    "demand",
    [Gamma(0.3, 15), HyperExponential([0.9, 0.1], [2, 30]), scipy.stats.lognorm(0.8, scale=4)],
    ids=["spiked", "mixed", "tabulated"],
)
def test_gradient_is_the_slope_of_the_values(demand, lead_time):
    system = ReorderSystem(demand, reorder_point=9, order_up_to=21, lead_time=lead_time, **COSTS)

    def cost(ds, dS):
        return system.replace(reorder_point=9 + ds, order_up_to=21 + dS).estimate("cost").value

    slopes = [(cost(0.02, 0) - cost(-0.02, 0)) / 0.04, (cost(0, 0.02) - cost(0, -0.02)) / 0.04]
    assert system.gradient().value == pytest.approx(slopes, abs=5e-5)


def test_gradient_allows_for_demand_of_exactly_zero():
    with pytest.warns(UserWarning, match="counting that as zero"):
        system = ReorderSystem(Normal(2, 3), reorder_point=4, order_up_to=9, lead_time=1, **COSTS)
    above, below = (system.replace(reorder_point=s).estimate("cost").value for s in (4.01, 3.99))
    slope = (above - below) / 0.02
    assert system.gradient().value[0] == pytest.approx(slope, abs=2e-5)
    for method in ("simulation", "phantom", "fu_hu"):
        estimate = system.gradient(method=method, n=300_000, rng=1)[0]
        assert estimate.value == pytest.approx(slope, abs=4 * estimate.stderr)


def test_derivatives_are_right_handed_where_the_density_jumps():
    system = ReorderSystem(Uniform(0, 10), reorder_point=5, order_up_to=15, **COSTS)
    here = system.estimate("cost").value
    slopes = [
        (system.replace(reorder_point=5.001).estimate("cost").value - here) / 0.001,
        (system.replace(order_up_to=15.001).estimate("cost").value - here) / 0.001,
    ]
    assert system.gradient().value == pytest.approx(slopes, abs=2e-3)


@pytest.mark.parametrize("lead_time", [1, [0, 3]])
def test_a_tiny_gap_is_nearly_no_gap(lead_time):
    system = ReorderSystem(
        Exponential(5), reorder_point=20, order_up_to=20, lead_time=lead_time, **COSTS
    )
    none, tiny = system.sensitivity(), system.replace(reorder_point=20 - 1e-4).sensitivity()
    change = -1e-4 * none.gradient.cost.value[0]
    assert tiny.value.cost.value - none.value.cost.value == pytest.approx(change, rel=0.01)
    assert tiny.gradient.cost.value == pytest.approx(none.gradient.cost.value, rel=1e-3)


@pytest.mark.parametrize("timing", ["end", "start"])
def test_a_straight_cost_function_equals_its_rate(timing):
    linear = system_of("gamma_crossing").replace(cost_timing=timing)
    curved = linear.replace(holding_cost=lambda x: x, shortage_cost=lambda x: 9 * x)
    assert curved.estimate("cost").value == pytest.approx(linear.estimate("cost").value, rel=1e-6)
    assert curved.gradient().value == pytest.approx(linear.gradient().value, rel=1e-5)


def test_curved_costs_in_closed_form():
    """Under s = S and no lead time the backlog is exponential, with probability exp(-S / 5)."""
    system = ReorderSystem(Exponential(5), reorder_point=8, order_up_to=8)
    squared = system.replace(shortage_cost=lambda x: x * x)
    assert squared.estimate("cost").value == pytest.approx(50 * np.exp(-1.6), rel=2e-5)
    assert squared.gradient(wrt="shift").value == pytest.approx(-10 * np.exp(-1.6), rel=1e-4)
    stepped = system.replace(shortage_cost=lambda x: 100.0 * (x > 3))
    assert stepped.estimate("cost").value == pytest.approx(100 * np.exp(-2.2), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("whole", [False, True])
def test_the_unit_of_demand_changes_nothing(whole, unit):
    def evaluate(u):
        demand = Discrete([0, u, 3 * u], [0.3, 0.4, 0.3]) if whole else Gamma(2, u)
        system = ReorderSystem(demand, reorder_point=4 * u, order_up_to=7 * u, lead_time=[1, 3])
        return system.evaluate()

    scaled, plain = evaluate(unit), evaluate(1)
    assert scaled.stockout_probability.value == pytest.approx(plain.stockout_probability.value)
    assert scaled.on_hand.value == pytest.approx(unit * plain.on_hand.value)


def test_counts_too_large_for_their_lattice():
    system = ReorderSystem(
        Poisson(1e6), reorder_point=3_002_000, order_up_to=3_002_000, lead_time=2
    )
    estimate = system.estimate("stockout_probability")
    assert estimate.value == pytest.approx(scipy.stats.poisson.sf(3_002_000, 3e6), rel=1e-4)


def test_a_large_queue_is_simulated_or_refused():
    queue = SupplierQueue(Poisson(20), servers=12)
    system = ReorderSystem(Gamma(2, 2), reorder_point=90, order_up_to=100, lead_time=queue)
    assert system.estimate("fill_rate", rng=1).method == "simulation"
    with pytest.raises(ValueError, match=r'too (long|much memory); use method="simulation"'):
        system.evaluate(method=Exact())


def test_atoms_off_any_lattice_report_a_tie_with_the_gap():
    """Three demands of 1 reach s exactly, which a grid cannot tell from passing it."""
    demand = Discrete([1, np.pi, np.e], [0.5, 0.25, 0.25])
    system = ReorderSystem(demand, reorder_point=2, order_up_to=5)
    with pytest.warns(AccuracyWarning, match="finest grid"):
        tied = system.estimate("order_rate", method="exact")
    assert system.estimate("order_rate", rng=0).method == "simulation"
    assert tied.low <= 1 / 2.125 <= tied.high
    clear = system.replace(reorder_point=1.9).estimate("order_rate")
    assert clear.value == pytest.approx(1 / 2.125, abs=1e-9)


def test_a_steep_cost_function():
    system = ReorderSystem(
        Exponential(2), reorder_point=3, order_up_to=3, shortage_cost=lambda x: np.expm1(x / 5)
    )
    estimate, truth = system.estimate("cost"), np.exp(-1.5) * 2 / 3
    assert estimate.value == pytest.approx(truth, rel=1e-4)
