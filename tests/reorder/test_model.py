import json
import pickle

import numpy as np
import pytest
import scipy.stats

from safestock import (
    Discrete,
    Exponential,
    Gamma,
    Poisson,
    ReorderSystem,
    SupplierQueue,
    Uniform,
    UnstableSystemError,
)
from safestock.reorder import Horizon, Phantom
from tests.reorder import physical

STORE = ReorderSystem(
    Exponential(5), reorder_point=15, order_up_to=20, holding_cost=1, shortage_cost=9, setup_cost=32
)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"reorder_point": 21}, ValueError, "reorder_point must not be above order_up_to"),
        ({"reorder_point": None}, ValueError, "give both"),
        ({"order_up_to": float("nan")}, ValueError, "order_up_to must be a finite"),
        ({"order_up_to": 1e300}, ValueError, "check their units"),
        ({"holding_cost": -1}, ValueError, "holding_cost must not be negative"),
        ({"shortage_cost": "9"}, TypeError, "shortage_cost must be a number"),
        ({"setup_cost": -1}, ValueError, "setup_cost must not be negative"),
        ({"unit_cost": -1}, ValueError, "unit_cost must not be negative"),
        ({"unit_shortage_cost": -1}, ValueError, "unit_shortage_cost must not be negative"),
        ({"holding_cost": lambda x: -x}, ValueError, "zero or more"),
        ({"holding_cost": lambda x: 1 / (1 + x)}, ValueError, "must not decrease"),
        ({"shortage_cost": lambda x: None}, TypeError, "must return one number"),
        ({"cost_timing": "middle"}, ValueError, "cost_timing must be one of"),
        ({"lead_time": 2.8}, ValueError, r"whole number.*Discrete\(\[2, 3\], \[0.2, 0.8\]\)"),
        ({"lead_time": [1, 2.5]}, ValueError, "whole number of periods, got 2.5"),
        ({"lead_time": -1}, ValueError, "lead_time must not be negative"),
        ({"lead_time": [2, -1]}, ValueError, "lead_time must not be negative"),
        ({"lead_time": []}, ValueError, "one or more numbers"),
        ({"lead_time": Gamma(2, 1)}, ValueError, "is continuous"),
        ({"lead_time": 10**6}, ValueError, "at most 10,000"),
        ({"lead_time": Poisson(1e5)}, ValueError, "at most 10,000"),
        ({"demand": 5}, TypeError, "demand must be a law"),
    ],
)
def test_bad_arguments(changes, error, message):
    with pytest.raises(error, match=message):
        STORE.replace(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SupplierQueue(2, servers=0), "servers must be a whole number"),
        (lambda: SupplierQueue(1.5), "service must be a whole number"),
        (lambda: Horizon(0), "horizon must be a whole number"),
        (lambda: Horizon(5, initial_stock="full"), "initial_stock must be one of"),
        (lambda: Phantom("both"), "side must be one of"),
        (lambda: STORE.estimate("profit"), "measure must be one of"),
        (lambda: STORE.gradient(wrt="gap"), "wrt must be one of"),
        (lambda: STORE.evaluate(method="phantom"), "gives gradients only"),
        (lambda: STORE.gradient(method="regenerative"), 'use "exact" or "simulation"'),
        (lambda: STORE.evaluate(method="exact", horizon=5), 'use "simulation"'),
        (lambda: STORE.optimize(method="phantom"), "cannot optimise"),
        (lambda: STORE.optimize(fill_rate=95), "write 0.95"),
        (lambda: STORE.optimize(fill_rate=1 - 1e-12), "at most 0.999999999"),
        (lambda: STORE.size(), "needs a target"),
        (lambda: STORE.objective()([1, 2, 3]), "x must be"),
        (lambda: STORE.replace(shortage_cost=0).optimize(), "nothing against running short"),
        (lambda: STORE.replace(holding_cost=0).optimize(), "nothing against holding"),
        (
            lambda: STORE.replace(shortage_cost=0, unit_shortage_cost=0.5).optimize(),
            "no policy is cheapest",
        ),
        (
            lambda: STORE.replace(shortage_cost=lambda x: 9.0 * (x > 2)).gradient(
                method="simulation"
            ),
            "with a step",
        ),
        (lambda: ReorderSystem(Poisson(3)).evaluate(), "has no policy"),
        (lambda: ReorderSystem(Poisson(3)).estimate("cost"), "needs costs"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", ["auto", "simulation", "phantom", "spa_left", "fu_hu"])
def test_discrete_demand_has_differences_on_a_lattice_only(method):
    demand = Discrete([1, np.pi], [0.5, 0.5]) if method in ("auto", "simulation") else Poisson(5)
    with pytest.raises(ValueError, match="needs demand with a density"):
        STORE.replace(demand=demand).gradient(method=method)


def test_load_counts_the_first_period_of_a_cycle_once():
    """Exponential demand orders every 1 + gap / mean periods: here 2, where the paper has 3."""
    report = STORE.replace(lead_time=SupplierQueue([1, 2])).stability()
    assert (report.load, report.order_interval) == pytest.approx((0.75, 2), rel=1e-6)
    with pytest.raises(UnstableSystemError, match=r"load is 1\.25") as caught:
        STORE.replace(lead_time=SupplierQueue([2, 3]))
    assert caught.value.load == pytest.approx(1.25, rel=1e-6)
    with pytest.raises(UnstableSystemError):
        STORE.replace(lead_time=SupplierQueue(2))
    assert STORE.replace(lead_time=SupplierQueue([2, 3], servers=2)).stability().load < 1


@pytest.mark.parametrize(
    ("lead_time", "empties"), [(0, True), (2, True), (3, False), ([2, 9], True)]
)
def test_pipeline_empties_if_an_order_can_take_no_longer_than_a_cycle(lead_time, empties):
    system = ReorderSystem(Uniform(4, 5), reorder_point=20, order_up_to=26, lead_time=lead_time)
    assert system.stability().pipeline_empties is empties
    if empties:
        assert system.estimate("order_rate", method="regenerative", n=1000, rng=1).value == 0.5
    else:
        with pytest.raises(ValueError, match="has no cycles"):
            system.evaluate(method="regenerative")


def test_ways_to_give_one_lead_time():
    laws = [[1, 1, 2, 4], np.array([4.0, 1, 2, 1]), Discrete([1, 2, 4], [0.5, 0.25, 0.25])]
    assert len({STORE.replace(lead_time=law) for law in laws}) == 1
    roomy = STORE.replace(lead_time=SupplierQueue([0, 0, 1, 3], servers=3, transport=1))
    assert roomy.evaluate() == STORE.replace(lead_time=laws[0]).evaluate()
    assert STORE.replace(lead_time=scipy.stats.poisson(2)).lead_time == Poisson(2)


def test_models_and_results_pickle_and_export():
    system = STORE.replace(lead_time=SupplierQueue([0, 2]), holding_cost=lambda x: x * x)
    copy = pickle.loads(pickle.dumps(system))
    assert copy == system
    assert copy.replace(setup_cost=32).evaluate() == system.evaluate()
    best = STORE.optimize()
    assert pickle.loads(pickle.dumps(best)) == best
    assert json.loads(json.dumps(best.to_dict()))["system"]["order_up_to"] > 0


def test_the_worked_table_of_the_manual():
    before, stock, ordered = physical.run_store([4, 3, 5, 1, 2], 6, 10, transport=iter([2, 0]))
    assert before.tolist() == [10, 6, 3, 3, 9]
    assert stock.tolist() == [6, 3, -2, 2, 7]
    assert ordered.tolist() == [0, 7, 5, 0, 0]
