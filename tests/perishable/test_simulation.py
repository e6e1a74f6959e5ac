import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from safestock import AccuracyWarning, PerishableSystem
from safestock.perishable import Performance, Simulation, red_cell_substitutes
from safestock.perishable._simulation import lanes, method
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.start import Reaching
from tests.perishable.physical import assert_agrees, run_system
from tests.perishable.systems import CASES, COSTS, GROUPS, blood_bank, from_case, pair, ring

MEASURES = [field.name for field in dataclasses.fields(Performance) if field.name != "products"]


def test_a_pair_agrees_with_the_exact_method(isa):
    system = pair(6, 4, 5, 6, [1, 0.6], **COSTS)
    found, exact = system.evaluate(method="simulation", n=2_000_000, rng=1), system.evaluate()
    for name in MEASURES:
        estimate = getattr(found, name)
        gap = abs(estimate.value - getattr(exact, name).value)
        assert np.all(gap <= 4.5 * estimate.stderr), name
        assert np.all(estimate.stderr <= 0.01 * estimate.value), name


@pytest.mark.parametrize("substitutes", [{}, {"A": ["B"]}, {"B": ["A"]}, {"A": ["B"], "B": ["A"]}])
def test_the_two_kernels_follow_the_same_path(substitutes, isa):
    job = lanes.AgeJob(pair(3, 4, 2, 1, [1, 2]).replace(substitutes=substitutes)._problem)
    seed = np.array([1, 2, 3], np.uint64)
    special, general = lanes.Lanes(job, seed), lanes.Lanes(job, seed)
    totals = general.new_totals()
    general.log(100, totals)
    np.testing.assert_allclose(special.run(100), totals, rtol=1e-10)


@pytest.mark.parametrize(
    ("system", "horizon"),
    [
        (blood_bank(20, 20, {group: 1 + i / 4 for i, group in enumerate(GROUPS)}), 4000),
        (ring(), 6000),
        (pair(3, 4, 2, 1).replace(substitutes={"A": ["B"], "B": ["A"]}), 6000),
    ],
    ids=["eight groups", "ring", "both ways"],
)
def test_agrees_with_items_on_shelves(system, horizon):
    found = system.evaluate(n=2_000_000, rng=1)
    assert found.stock.method == "simulation"
    for name, batches in run_system(system, horizon, seed=1).items():
        estimate = getattr(found, name)
        assert_agrees(batches, estimate.value, estimate.stderr, granularity=1 / horizon)


def test_the_red_cell_lists_follow_from_the_antigens():
    def antigens(group):
        return set(group) - {"O", "-"}

    lists = red_cell_substitutes()
    assert set(lists) == set(GROUPS)
    for patient, donors in lists.items():
        compatible = [d for d in GROUPS if antigens(d) < antigens(patient)]
        assert sorted(donors) == sorted(compatible)
        assert donors[-1:] == ["O-"] * (patient != "O-")


def test_intervals_cover_at_small_n():
    hits = []
    for case in CASES:
        system = from_case(case)
        truths = [*case["stock"], *case["outdating_rate"], case["lost_rate"]]
        for seed in range(6):
            found = system.evaluate(method="simulation", n=2000, rng=[seed, len(hits)])
            parts = found.stock, found.outdating_rate, found.total_lost_rate
            low, high = (np.hstack([getattr(p, end) for p in parts]) for end in ("low", "high"))
            hits.append((low <= truths) & (truths <= high))
    assert np.mean(hits, axis=0).min() >= 0.91


def test_short_lanes_of_a_slow_system_are_not_biased_by_their_start():
    system = pair(1, 1, 128, 128)

    def mean_error(method):
        runs = [system.estimate("stock", method=method, n=3200, rng=i).value[0] for i in range(100)]
        error = np.mean(runs) - system.estimate("stock").value[0]
        return abs(error) / (np.std(runs) / np.sqrt(len(runs)))

    assert mean_error(Simulation()) < 4 < mean_error(Simulation(warm_up=0))


def test_a_warm_up_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr(method, "MAX_UNASKED_SECONDS", 1e-3)
    with pytest.warns(AccuracyWarning, match="warm_up"):
        pair(1000, 1000, 50, 50).evaluate(method="simulation", n=1000)


def test_a_loss_never_seen_keeps_an_upper_limit_but_an_impossible_one_does_not():
    found = pair(500, 400, 300, 0).evaluate(method="simulation", n=100_000, rng=1).lost_rate
    assert found.value.tolist() == [0, 0]
    assert found.high[0] > 0 == found.high[1]


rates = st.one_of(st.just(0.0), st.floats(-3, 2).map(lambda x: 10**x))


@given(
    shelves=st.lists(st.tuples(rates, rates, st.permutations(range(4))), min_size=1, max_size=4),
    depth=st.integers(0, 3),
    n=st.sampled_from([2, 33, 1000]),
)
def test_any_graph_gives_sane_values_in_which_demand_balances(shelves, depth, n):
    supply, demand, orders = zip(*shelves, strict=True)
    lists = {i: [j for j in row if i != j < len(supply)][:depth] for i, row in enumerate(orders)}
    system = PerishableSystem(
        supply=dict(enumerate(supply)), demand=demand, shelf_life=1, substitutes=lists, **COSTS
    )
    found = system.evaluate(method="simulation", n=n, rng=1)
    for name in MEASURES:
        e = getattr(found, name)
        assert np.all((e.low >= 0) & (e.low <= e.value) & (e.value <= e.high)), name
        assert np.isfinite(e.high + e.stderr).all()
        assert e.n == n
    np.testing.assert_allclose(found.issue_rate.value.sum(axis=1) + found.lost_rate.value, demand)


def test_rtol_is_met():
    lost = ring().estimate("total_lost_rate", rtol=0.005, rng=1)
    assert 0.002 < (lost.high - lost.value) / lost.value <= 0.005
    stock = blood_bank(30, 15, 2).evaluate(rtol=0.01, rng=1).stock
    assert np.all(stock.high - stock.low <= 0.02 * stock.value)


@pytest.mark.parametrize("system", [pair(3, 2, 2, 3), ring()], ids=["pair", "ring"])
def test_a_seed_fixes_the_answer(system, on_each_isa):
    def stock(n, workers=1):
        return system.estimate("stock", method="simulation", n=n, rng=7, workers=workers)

    assert stock(9_000_000, workers=2) == stock(9_000_000)
    first, *others = on_each_isa(lambda: stock(50_001).value)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-9)


def test_a_trace_obeys_the_rules_and_has_the_right_means():
    system = ring()
    path, lives = system.trace(60_000, rng=1), np.array(list(system.shelf_life.values()))
    expiry, lost = path.demand < 0, path.shelf < 0
    assert np.all(np.diff(path.time) > 0)
    assert np.all(path.item_age[expiry] == lives[path.shelf[expiry]])
    assert np.all((path.oldest_age <= lives) & ((path.oldest_age > 0) == (path.stock > 0)))
    assert not path.stock[lost & (path.demand == 1)].any()
    borrowed = ~expiry & (path.shelf != path.demand)
    assert not path.stock[borrowed, path.demand[borrowed]].any()
    # Poisson demands see time averages, just before they take their item.
    seen = (path.stock + (path.shelf[:, None] == np.arange(3)))[~expiry]
    batches = np.array([part.mean(axis=0) for part in np.array_split(seen, 30)])
    assert_agrees(batches, system.estimate("stock", n=2_000_000, rng=1).value)


@pytest.mark.parametrize(
    "rates",
    [(1100, 400, 2000, 2500), (700, 400, 2000, 2500), (330, 300, 900, 890), (300, 300, 508, 500)],
    ids=["full", "short", "behind a slow feeder", "hardly fed"],
)
def test_a_shortened_warm_up_leaves_no_bias(rates):
    system = pair(*rates)
    job = lanes.AgeJob(system._problem)
    starts = [lanes.Lanes(job, np.array([1, 2, i], np.uint64)).ages[0] for i in range(12)]
    stock = np.ravel([(ages > 0) * (1 + rates[0] * ages) for ages in starts])
    error = abs(stock.mean() - system.estimate("stock").value[0])
    assert error < 4 * stock.std() / np.sqrt(stock.size)


def test_a_slow_shelf_that_warms_up_ahead_of_the_rest_is_left_without_bias():
    # B's bursts keep A well below its Poisson start; C is large and never empty,
    # and D takes what A passes on.
    system = PerishableSystem(
        supply={"A": 130, "B": 400, "C": 9000, "D": 900},
        demand={"A": 100, "B": 420, "C": 5000, "D": 500},
        shelf_life=1,
        substitutes={"B": ["A", "D"], "C": ["A"]},
    )
    job = lanes.AgeJob(system._problem)
    assert job.lead[0] == [0, 1]
    assert job.warm_up < job.start.warm_up() / 10
    truth = pair(130, 100, 400, 420).estimate("stock").value[0]

    def mean_error(job):
        starts = [lanes.Lanes(job, np.array([1, 2, i], np.uint64)).ages[0] for i in range(50)]
        stock = np.ravel([(ages > 0) * (1 + 130 * ages) for ages in starts])
        return abs(stock.mean() - truth) / (stock.std() / np.sqrt(stock.size))

    ahead = mean_error(job)
    job.lead = None
    assert ahead < 4 < mean_error(job)


@pytest.mark.parametrize("rates", [(25, 20, 20, 30), (200, 300, 400, 420)])
def test_conservation_narrows_the_losses_of_short_shelves_and_keeps_them_covered(rates):
    system, n = pair(*rates), 100_000
    truth = system.estimate("total_lost_rate").value
    runs = [system.estimate("total_lost_rate", method="simulation", n=n, rng=i) for i in range(200)]
    # A plain count varies as much as supply less demand does over the run.
    plain = np.sqrt(sum(rates) * (rates[1] + rates[3]) / n)
    assert np.std([run.value for run in runs]) < plain / 2
    # A fair interval misses 10 times in 200, and over 19 times with a chance of 0.3%.
    assert sum(not run.low <= truth <= run.high for run in runs) <= 19


def test_a_blood_centre_far_from_balance_warms_up_within_a_few_lives():
    assert lanes.AgeJob(blood_bank(330, 300, 42)._problem).settling_events < 32 * 330 * 42


def test_a_short_run_narrows_the_overflow_around_the_true_one():
    network = blood_bank(600, 600, 42).replace(supply=[260, 50, 190, 30, 60, 15, 15, 4])._problem
    bounds, job = Reaching.bounded(network), lanes.AgeJob(network)
    seen = job.start.reaching
    assert (seen.most - seen.least).sum() < (bounds.most - bounds.least).sum()
    # A shelf that is never empty issues all that is asked of it.
    found = job(np.array([1, 2, 3], np.uint64), 10**6)
    issued = summarise(job, found, 10**6)["issue_rate"][:, 0]
    assert seen.least[0] < 42 * issued.high.sum()
    assert seen.most[0] > 42 * issued.low.sum()


def test_by_default_small_shelves_do_not_prolong_a_run():
    system = blood_bank(11.5, 11, 42, **COSTS)
    found = system.evaluate(rng=1)
    reach = found.stock.high - found.stock.value
    assert np.all(reach <= 0.01 * found.stock.value.sum())
    assert np.any(reach > 0.01 * found.stock.value)
    assert found.cost.high - found.cost.value <= 0.01 * found.cost.value


def test_stock_intervals_allow_for_the_swings_that_bursts_of_overflow_cause():
    system = pair(700, 400, 2000, 2500)
    truth = system.estimate("stock").value[0]
    runs = [system.estimate("stock", method="simulation", n=30_000, rng=i) for i in range(200)]
    # A fair upper end is passed 5 times in 200, and over 11 times with a chance of 0.5%.
    assert sum(run.high[0] < truth for run in runs) <= 11
