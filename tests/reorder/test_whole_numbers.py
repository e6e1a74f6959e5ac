"""Gradients, objectives and curves for demand on a lattice."""

import numpy as np
import pytest
from scipy import stats

from safestock import Discrete, Gamma, Poisson, ReorderSystem, SupplierQueue, UnstableSystemError
from tests.reorder import physical

PROBS = np.array([0.2, 0.1, 0.4, 0.0, 0.3])
WRT = ["reorder_point", "order_up_to", "shift"]
QUEUE = SupplierQueue([1, 2, 4], transport=2)
WIDE = [(6, 14, 1), (-1, 12, 1), (5, 17, 0.1)]  # gaps whose differences come from shifted pairs


def store(s, S, lot=1, **changes):
    return ReorderSystem(
        Discrete(lot * np.arange(5), PROBS), reorder_point=lot * s, order_up_to=lot * S,
        lead_time=2, holding_cost=1 / lot, shortage_cost=9 / lot, setup_cost=7,
    ).replace(**changes)  # fmt: skip


def by_chain(measure, s, S):
    return physical.chain_measures(PROBS, min(s, S), S, lead=2, setup=7)[measure]


@pytest.mark.parametrize("measure", ["cost", "fill_rate", "in_stock_probability"])
@pytest.mark.parametrize(
    ("s", "S", "lot"), [(6, 11, 1), (8, 8, 1), (-1, 3, 1), (6, 11, 0.1), *WIDE]
)
def test_a_gradient_is_the_change_for_one_step_up(measure, s, S, lot):
    ends = [by_chain(measure, s + ds, S + dS) for ds, dS in [(1, 0), (0, 1), (1, 1)]]
    truth = (np.array(ends) - by_chain(measure, s, S)) / lot
    exact = store(s, S, lot).gradient(measure, wrt=WRT)
    assert np.all((exact.low <= truth) & (truth <= exact.high))
    np.testing.assert_allclose(exact.value, truth, atol=1e-8)
    found = store(s, S, lot).gradient(measure, wrt=WRT, method="simulation", n=400_000, rng=1)
    assert np.all(abs(found.value - truth) <= 4.5 * found.stderr + 1e-9)
    assert found.stderr.max() < 0.05 * abs(truth).max()


@pytest.mark.parametrize("S", [14, 17])
def test_simulated_differences_cover(S):
    """A small run of the coverage test; a true 95% falls below 0.89 with a chance under 1e-3."""
    system = store(8, S, lead_time=SupplierQueue([1, 3], transport=[0, 2]))
    truth = system.gradient(wrt=WRT).value
    runs = [system.gradient(wrt=WRT, method="simulation", n=20_000, rng=k) for k in range(200)]
    assert np.mean([(run.low <= truth) & (truth <= run.high) for run in runs], axis=0).min() > 0.89


@pytest.mark.parametrize(
    ("demand", "s", "S", "lead_time"),
    [
        (Poisson(400), 2400, 3600, QUEUE),
        (Poisson(20_000), 80_000, 140_100, [1, 2, 4]),  # masses are averaged over cells
        (Discrete.from_samples([0, 310, 377, 402, 455, 823]), 2400.5, 3600, QUEUE),
    ],
    ids=["count", "large count", "list"],
)
def test_one_step_in_a_wide_gap_stands_out_of_the_noise(demand, s, S, lead_time):
    system = store(s, S, demand=demand, lead_time=lead_time)
    truth = system.gradient(wrt=WRT, method="exact")
    found = system.gradient(wrt=WRT, method="simulation", n=1_000_000, rng=1)
    separate = system.estimate("cost", method="simulation", n=1_000_000, rng=1)
    assert found.stderr.max() < separate.stderr / 4
    assert np.all(abs(found.value - truth.value) <= 4.5 * found.stderr + truth.high - truth.value)
    slopes = system.objective(method="simulation", rng=1)([s, S])[1]
    assert np.all(abs(slopes - found.value[:2]) <= 6 * found.stderr[:2])


@pytest.mark.parametrize("lead_time", [2, [1, 2, 4], SupplierQueue([1, 2, 4])], ids=str)
@pytest.mark.parametrize("measure", ["cost", "fill_rate"])
def test_huge_counts_have_the_slopes_of_their_continuous_limit(lead_time, measure):
    counts, limit = (
        store(800_000, 1_700_000, demand=demand, lead_time=lead_time).gradient(measure, wrt=WRT)
        for demand in (stats.nbinom(50, 50 / 250_050), Gamma(1 / 0.020004, 5001))
    )
    size = abs(limit.value).max()
    assert counts.method == "exact"
    assert np.all(counts.high - counts.low < 0.01 * size)
    assert np.all(abs(counts.value - limit.value) < counts.high - counts.value + 1e-4 * size)


def test_differences_over_a_horizon():
    options = {"horizon": 12, "n": 600_000}
    here, there = (store(6, S).estimate("cost", rng=S, **options) for S in (11, 12))
    found = store(6, 11).gradient(rng=1, **options)[1]
    noise = np.linalg.norm([here.stderr, there.stderr, found.stderr])
    assert abs(found.value - (there.value - here.value)) < 4.5 * noise


def test_an_objective_and_a_sensitivity():
    f, found = store(0, 0).objective(), store(6, 11).sensitivity()
    value, slopes = f([6, 11])
    assert value == pytest.approx(by_chain("cost", 6, 11))
    assert slopes == pytest.approx(found.gradient.cost.value)
    assert found.gradient.unfilled_fraction.value == pytest.approx(-found.gradient.fill_rate.value)
    value, slopes = f([12, 9])
    assert slopes == pytest.approx([0, by_chain("cost", 10, 10) - value])


def test_a_step_that_overloads_the_supplier_is_refused():
    system = ReorderSystem(Poisson(1), reorder_point=5, order_up_to=7, lead_time=SupplierQueue(3))
    with pytest.raises(UnstableSystemError, match="one step up"):
        system.gradient("fill_rate")
    assert system.gradient("fill_rate", wrt="order_up_to").value > 0


@pytest.mark.parametrize("method", ["exact", "simulation", "regenerative"])
def test_a_curve_keeps_the_gap(method):
    levels = [9, 40, 2, 9, -1]
    found = store(6, 11).curve("cost", levels=levels, method=method, n=50_000, rng=1)
    truth = [by_chain("cost", S - 5, S) for S in levels]
    assert np.all(abs(found.value - truth) <= 4.5 * found.stderr + 1e-8)
    assert found.value[0] == found.value[3]


def test_the_levels_of_a_simulated_curve_share_one_limit_on_work():
    with pytest.raises(ValueError, match="hours"):
        store(6, 11).curve("cost", levels=range(10_000), method="simulation", n=10**10)
