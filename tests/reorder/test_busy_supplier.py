"""A supplier's queue at a high load: exact for one server, and simulated within limits for more."""

import itertools

import numpy as np
import pytest

from safestock import (
    AccuracyWarning,
    Discrete,
    Gamma,
    Normal,
    Poisson,
    ReorderSystem,
    SupplierQueue,
)
from safestock.reorder._optimize import simulated_search
from safestock.reorder._simulation import intervals
from safestock.reorder._simulation.patience import Patience
from tests.reorder import physical

COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 30}
SERVICE = [18, 28, 36, 43, 54]


def store(demand, s, S, *service, **queue):
    lead_time = SupplierQueue(*service, **queue)
    return ReorderSystem(demand, reorder_point=s, order_up_to=S, lead_time=lead_time, **COSTS)


@pytest.mark.parametrize("load", [0.1, 0.9, 0.995])
@pytest.mark.parametrize(("service", "transport"), [(SERVICE, 5), ([0, 7, 14], 0), ([3], 1)])
def test_single_units_wait_as_pollaczek_and_khinchine_say(load, service, transport):
    times = np.array(service)
    chance = load / times.mean()
    wait = chance * np.mean(times * (times - 1)) / (2 * (1 - load))
    demand = Discrete([0, 1], [1 - chance, chance])
    found = store(demand, 4, 4, service, transport=transport).evaluate()
    assert found.cost.method == "exact"
    owed = chance * (wait + times.mean() + transport + 1)
    assert 4 - found.on_hand.value + found.backlog.value == pytest.approx(owed, rel=1e-8)


@pytest.mark.parametrize(
    ("demand", "s", "S"), [(Poisson(3), 20, 29), (Gamma(2, 2.5), 25, 37), (Gamma(0.7, 5), 30, 42)]
)
def test_one_server_agrees_with_the_chain_of_workloads(demand, s, S):
    direct = store(demand, s, S, [0, 2, 5], transport=2)
    chain = store(demand, s, S, [0, 2, 5], transport=Discrete([2, 3], [1 - 1e-10, 1e-10]))
    for measure in "cost", "stockout_probability":
        for verb in ReorderSystem.estimate, ReorderSystem.gradient:
            found, truth = (verb(each, measure, method="exact").value for each in (direct, chain))
            assert found == pytest.approx(truth, rel=1e-4)


def test_a_busy_server_agrees_with_a_plain_simulation():
    rng = np.random.default_rng(0)
    times = {"service": iter(rng.choice([2, 5, 14], 200_000)), "transport": itertools.repeat(3)}
    path = physical.measures(physical.run_store(rng.gamma(4, 1, 200_000), 70, 102, **times))
    found = store(Gamma(4, 1), 70, 102, [2, 5, 14], transport=3).evaluate()
    for name in "on_hand", "backlog", "stockout_probability":
        mean, stderr = physical.batch_mean(path[name])
        assert abs(getattr(found, name).value - mean) < 4.5 * stderr


@pytest.mark.parametrize("S", [299.1, 290.1])  # loads of 0.91 and 0.98
def test_a_busy_server_has_exact_slopes_and_levels(S):
    system = store(Normal(3.38, 1.1), 168.1, S, SERVICE, transport=5)
    f, slopes = system.objective(), system.gradient()
    assert slopes.method == "exact"
    here, moves = np.array([168.1, S]), 1e-3 * np.eye(2)
    differences = (f.values(here + moves) - f.values(here - moves)) / 2e-3
    assert slopes.value == pytest.approx(differences, rel=1e-4)
    assert system.size(fill_rate=0.98).estimate("fill_rate").value == pytest.approx(0.98, abs=1e-5)


def test_a_noisy_default_objective_warns():
    system = store(Gamma(9, 0.4), 130, 173, SERVICE, servers=3)
    with pytest.warns(AccuracyWarning, match="pass a larger n"):
        system.objective(rng=1)([130, 173])
    system.objective(rng=1)([130, 230])


def test_a_default_gradient_settles_but_an_rtol_is_met(monkeypatch):
    monkeypatch.setattr(intervals, "FOR_GRADIENTS", Patience(0.01, 0.05, 0.0, 3.0))
    system = store(Gamma(2, 2.5), 20, 32, [1, 3])
    truth = system.gradient().value
    rough, fine = (system.gradient(method="simulation", rtol=x, rng=1) for x in (None, 0.01))
    assert rough.n < fine.n
    assert np.all(rough.high - rough.value <= 0.05 * abs(rough.value).max())
    assert np.all(fine.high - fine.value <= 0.01 * abs(fine.value))
    assert np.all(abs(rough.value - truth) < 4.5 * rough.stderr)


def test_a_default_run_warns_at_its_cap_which_an_rtol_lifts(monkeypatch):
    monkeypatch.setattr(intervals, "FOR_VALUES", Patience(0.01, 0.01, 0.0, 1e-3))
    system = store(Gamma(2, 2.5), 20, 32, [1, 3])
    with pytest.warns(AccuracyWarning, match="default cap"):
        system.evaluate(method="simulation", rng=1)
    asked = system.evaluate(method="simulation", rtol=0.01, rng=1).backlog
    for found in asked, system.estimate("backlog", method="simulation", rng=1):
        assert found.high <= 1.01 * found.value


def test_a_search_that_ends_at_its_cap_warns_and_errs_upwards(monkeypatch):
    monkeypatch.setattr(simulated_search, "_FOR_STOCK", Patience(0.001, 0.01, 0.0, 0.01))
    system = store(Gamma(2, 2.5), 20, 32, [1, 3])
    with pytest.warns(AccuracyWarning, match="default cap.*miss the target"):
        found = [system.size(fill_rate=0.9999, method="simulation", rng=k) for k in range(20)]
    # So few shortages are seen that about one search in 30 falls short.
    assert sum(each.estimate("fill_rate").value < 0.9999 for each in found) <= 3
