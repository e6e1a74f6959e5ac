"""Costs that grow with the backlog, against demand whose tail is long."""

import math
import pickle

import pytest
from scipy import integrate, stats

from safestock import AccuracyWarning, Exponential, Gamma, ReorderSystem


def square(x):
    return x * x


def newsvendor(demand, shortage_cost, **more):
    policy = {"reorder_point": 30, "order_up_to": 30}
    return ReorderSystem(demand, holding_cost=1, shortage_cost=shortage_cost, **policy, **more)


def lomax_cost(shape, scale, level=30):
    """Beyond any level, what is left of a Lomax law is a Lomax law."""
    beyond, wider = (1 + level / scale) ** -shape, scale + level
    backlog = beyond * wider / (shape - 1)
    return level - scale / (shape - 1) + backlog * (1 + 2 * wider / (shape - 2))


@pytest.mark.parametrize("shape", [2.2, 2.5, 4])
def test_a_long_tail_is_followed_to_its_end(shape):
    cost = newsvendor(stats.lomax(shape, scale=15), square).estimate("cost")
    assert cost.low <= lomax_cost(shape, 15) <= cost.high
    assert cost.high - cost.low < 1e-3 * cost.value


def test_a_longer_tail_with_the_same_mean_is_followed_anew():
    store = newsvendor(Exponential(10), square).replace(demand=stats.lomax(2.5, scale=15))
    assert store.estimate("cost").value == pytest.approx(lomax_cost(2.5, 15), rel=1e-4)


def test_a_pickled_function_is_not_trusted_beyond_its_knots():
    store = pickle.loads(pickle.dumps(newsvendor(Exponential(10), square)))
    with pytest.raises(ValueError, match="shortage_cost"):
        store.replace(demand=stats.lomax(2.2, scale=12)).estimate("cost")


@pytest.mark.parametrize(
    ("demand", "shortage_cost"),
    [
        (stats.lomax(1.8, scale=8), square),
        (stats.lomax(2, scale=8), square),
        (stats.lognorm(0.3, scale=5), lambda x: math.exp(x / 10)),
        (Exponential(5), lambda x: math.expm1(x / 4)),
    ],
)
def test_an_infinite_cost_is_refused_and_other_measures_are_not(demand, shortage_cost):
    store = newsvendor(demand, shortage_cost)
    for ask in store.evaluate, store.gradient, store.optimize, store.objective:
        with pytest.raises(ValueError, match="shortage_cost is infinite"):
            ask()
    assert store.estimate("stockout_probability").value == pytest.approx(demand.sf(30), abs=1e-7)


def test_a_cost_before_demand_is_finite_without_a_lead_time():
    store = newsvendor(stats.lomax(1.8, scale=8), square, cost_timing="start")
    assert store.estimate("cost").value == pytest.approx(30)


def test_a_simulated_cost_without_a_variance_warns():
    with pytest.warns(AccuracyWarning, match="shortage_cost under .* infinite variance"):
        newsvendor(stats.lomax(3.5), square).estimate("cost", method="simulation", n=9999, rng=1)


def test_a_straight_function_has_the_gradient_of_its_rate():
    rates = ReorderSystem(
        Gamma(2, 2.5),
        reorder_point=12,
        order_up_to=25,
        lead_time=2,
        holding_cost=1,
        shortage_cost=9,
    )
    for change in {"holding_cost": lambda x: x}, {"shortage_cost": lambda x: 9 * x}:
        found = rates.replace(**change).gradient().value
        assert found == pytest.approx(rates.gradient().value, rel=1e-5)


def test_a_simulated_interval_allows_for_a_step_that_the_run_is_too_short_to_reach():
    demand, step = stats.lognorm(1, scale=10), 1e7
    system = newsvendor(demand, lambda x: x + step * (x > 1000))
    truth = newsvendor(demand, 1).estimate("cost").value + step * demand.sf(1030)
    found = system.estimate("cost", method="simulation", n=20_000, rng=0)
    assert found.value < truth - 10 * found.stderr
    assert found.high > truth


def test_a_cost_set_by_the_far_tail_is_not_left_to_a_simulation():
    system = newsvendor(stats.lognorm(1.5, scale=10), lambda x: x**3, setup_cost=50)
    with pytest.warns(AccuracyWarning, match="backlogs so rare"):
        best = system.replace(lead_time=[1, 2, 5]).optimize(rng=0)

    # A unit more is worth holding while 3 E(D - s)+² for each of the 3.7 periods exceeds 1.
    def saving(s):
        return (
            11 * integrate.quad(lambda t: (math.exp(t) - s) ** 2 * log.pdf(t), math.log(s), 30)[0]
        )

    log = stats.norm(math.log(10), 1.5)
    assert saving(2 * best.system.reorder_point) < 1 < saving(best.system.reorder_point / 2)


@pytest.mark.parametrize("lead_time", [0, 2, [1, 2, 5]])
def test_a_cost_that_magnifies_rounding_is_refused_or_warned_of(lead_time):
    system = newsvendor(Exponential(10), lambda x: math.expm1(0.09 * x), setup_cost=50)
    with pytest.raises((AccuracyWarning, ValueError), match="cap the"):  # warnings are errors here
        system.replace(lead_time=lead_time).optimize(rng=0)
