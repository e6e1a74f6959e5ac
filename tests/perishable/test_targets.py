"""A plan that is returned meets its target, or the call warns."""

import numpy as np
import pytest

from safestock import AccuracyWarning, PerishableSystem
from safestock.perishable._optimize.assurance import assured_supply
from safestock.perishable._optimize.goal import goal_for
from safestock.perishable._simulation import method
from tests.perishable.systems import COSTS, pair, ring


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


def test_a_gradient_whose_spares_outlast_the_run_warns(monkeypatch):
    monkeypatch.setattr(method, "MAX_UNASKED_SECONDS", 1e-4)
    system = PerishableSystem(supply={"x": 300}, demand=300, shelf_life=1)
    with pytest.warns(AccuracyWarning, match="gradient may be biased"):
        found = system.gradient("stock", method="simulation", n=50_000, rng=1)
    assert 0 < found.value[0, 0] < system.gradient("stock").value[0, 0]


@pytest.mark.filterwarnings("ignore:the search stopped")
def test_a_simulated_optimum_meets_a_target_of_one_in_a_million():
    costs = {"holding_cost": 0.02, "outdating_cost": 1, "lost_sale_cost": 20}
    system = pair(5, 4, 3, 3, 5, unit_cost={"A": 1.2, "B": 1}, **costs)
    assert unfilled(system.optimize(fill_rate=0.999999, method="simulation", rng=1).system) <= 1e-6
