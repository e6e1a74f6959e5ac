"""A plan that is returned meets its target, or the call warns."""

import numpy as np
import pytest

from safestock import AccuracyWarning
from safestock.perishable import Simulation
from safestock.perishable._optimize import simulated_size
from safestock.perishable._optimize.assurance import assured_supply
from safestock.perishable._optimize.goal import binding, goal_for
from safestock.perishable._simulation import method
from safestock.perishable._simulation.lanes import AgeJob, Lanes
from tests.perishable.systems import COSTS, GROUPS, blood_bank, pair, ring


def unfilled(system):
    return system.estimate("unfilled_fraction").value.max()


@pytest.mark.parametrize("supply", [(7, 0), (4, 3), (0.1, 0.1)])
def test_a_short_plan_is_raised_until_a_run_shows_that_it_meets_the_target(supply):
    system, seeds = pair(5, 4, 3, 3, 5, **COSTS), np.random.default_rng(1)

    def evaluate(rates):
        run = system.replace(supply=rates).estimate
        return {"lost_rate": run("lost_rate", method="simulation", n=5_000_000, rng=seeds)}

    goal = goal_for(system._problem, 0.9999, None, None)
    found = assured_supply(goal, np.array(supply, float), evaluate)
    assert unfilled(system.replace(supply=found)) <= 1e-4


def test_a_target_that_the_runs_cannot_see_warns():
    with pytest.warns(AccuracyWarning, match="fill_rate may be missed"):
        ring(**COSTS).optimize(fill_rate=1 - 1e-9, method="simulation", n=20_000, rng=1)


@pytest.mark.parametrize("verb", ["size", "optimize"])
def test_an_approximation_that_misses_the_target_warns(verb):
    options = {"bounds": {"B": (25, 25)}} if verb == "optimize" else {}
    system = pair(25, 20, 25, 30)
    with pytest.warns(AccuracyWarning, match="'poisson' is too hopeful"):
        found = getattr(system, verb)(fill_rate=0.999, method="poisson", **options)
    assert unfilled(getattr(found, "system", found)) > 1e-3


@pytest.mark.parametrize(
    "call",
    [
        lambda system: system.gradient(wrt="shelf_life"),
        lambda system: system.gradient(wrt="shelf_life", method="exact"),
        lambda system: system.replace(demand=[2, 0, 1]).gradient(wrt="demand"),
        lambda system: system.age_distribution("x", [0.5]),
        lambda system: system.age_distribution("x", [0.5], method="simulation"),
        lambda system: system.shelf("x"),
    ],
)
def test_a_refusal_names_no_method_that_would_refuse_too(call):
    with pytest.raises(ValueError, match=r"replace\(\)|positive|trace\(n\)") as refusal:
        call(ring(**COSTS))
    assert "use method" not in str(refusal.value)


@pytest.mark.parametrize("wrt", ["supply", "demand"])
@pytest.mark.parametrize("rates", [(300, 300, 0, 0), (310, 300, 100, 108), (300, 280, 200, 202)])
def test_a_gradient_whose_spares_outlast_the_run_warns_and_allows_for_them(rates, wrt, monkeypatch):
    monkeypatch.setattr(method, "MAX_UNASKED_SECONDS", 1e-4)
    system = pair(*rates[:3], rates[3] or 1e-3, **COSTS)
    simulation = Simulation(warm_up=50_000)
    with pytest.warns(AccuracyWarning, match="gradient may be biased"):
        found = system.gradient(wrt=wrt, method=simulation, n=500_000, rng=1)
    truth = system.gradient(wrt=wrt).value[0]
    assert found.low[0] < truth < found.high[0]
    assert abs(found.value[0] - truth) < abs(truth) / 2


def test_a_default_run_that_is_too_slow_for_its_aim_stops_and_warns(monkeypatch):
    monkeypatch.setattr(method, "_DEFAULT_SECONDS", 0.0)
    system = pair(1, 1, 300, 300)
    with pytest.warns(AccuracyWarning, match="stopped at the cap"):
        found = system.evaluate(method="simulation", rng=1).stock
    assert np.all(abs(found.value - system.evaluate().stock.value) < 4 * found.stderr)


def test_a_wary_start_errs_towards_shortage():
    system = pair(330, 300, 900, 920)
    with pytest.warns(AccuracyWarning, match="shortages may be overstated"):
        job = AgeJob(system._problem).within(0.0, wary=True)
    ages = np.ravel([Lanes(job, np.array([1, 2, i], np.uint64)).ages[0] for i in range(50)])
    assert np.mean((ages > 0) * (1 + 330 * ages)) < system.estimate("stock").value[0]


def test_only_a_fill_rate_that_a_shorter_list_implies_is_left_unchecked():
    network, names = blood_bank(11, 10, 5)._problem, np.array(list(GROUPS))
    same, strict_b = np.full(8, 0.01), np.where(names == "B+", 0.001, 0.01)
    assert names[binding(network, "fill_rate", same) < 1].tolist() == ["O-"]
    assert names[binding(network, "fill_rate", strict_b) < 1].tolist() == ["O-", "B+"]
    assert (binding(network, "in_stock_probability", same) < 1).all()
    mutual = pair(3, 4, 2, 1).replace(substitutes={"A": ["B"], "B": ["A"]})._problem
    assert binding(mutual, "fill_rate", same[:2]).tolist() == [0.01, 1]


@pytest.mark.parametrize("service", ["fill_rate", "in_stock_probability"])
@pytest.mark.parametrize("scarce", ["AB-", "O-", "A+"])
def test_a_sized_blood_bank_just_meets_every_target(service, scarce):
    bank = blood_bank(60, 60, 5)
    bank = bank.replace(supply={**bank.supply, scarce: bank.supply[scarce] / 2})
    found = bank.size(**{service: 0.95}, rng=1).estimate(service, n=30_000_000, rng=2)
    assert np.all(found.value + 4 * found.stderr > 0.95)
    assert found.value.min() < 0.958


@pytest.mark.parametrize("rates", [(6, 4, 5, 6), (220, 200, 450, 500)])
def test_size_extrapolates_to_a_target_that_no_run_can_see(rates):
    system, target = pair(*rates), 1 - 1e-9
    with pytest.warns(AccuracyWarning, match="extrapolated"):
        found = system.size(fill_rate=target, method="simulation", rng=1)
    assert 1 < found.supply["A"] / system.size(fill_rate=target).supply["A"] < 1.15


def test_a_size_that_runs_out_of_time_still_meets_its_target(monkeypatch):
    monkeypatch.setattr(simulated_size, "_SEARCH", 0.0)
    monkeypatch.setattr(simulated_size, "_likely_factor", lambda *_: (0.7, 1.0))  # a poor guess
    with pytest.warns(AccuracyWarning, match="ran out of time"):
        found = pair(6, 4, 5, 6).size(fill_rate=0.5, method="simulation", rng=1)
    assert unfilled(found) < 0.5


@pytest.mark.filterwarnings("ignore:the search stopped")
def test_a_simulated_optimum_meets_a_target_of_one_in_a_million():
    costs = {"holding_cost": 0.02, "outdating_cost": 1, "lost_sale_cost": 20}
    system = pair(5, 4, 3, 3, 5, unit_cost={"A": 1.2, "B": 1}, **costs)
    assert unfilled(system.optimize(fill_rate=0.999999, method="simulation", rng=1).system) <= 1e-6
