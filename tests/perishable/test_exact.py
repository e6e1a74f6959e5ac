import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson

from safestock import AccuracyWarning, PerishableSystem
from safestock.perishable import Exact, Shelf, ThreeMomentApproximation
from safestock.perishable._exact.backup import Backup, fluid_law
from safestock.perishable._exact.galerkin import galerkin_memory
from safestock.perishable._exact.loewner import RationalFit
from safestock.perishable._problem.unit_shelf import UnitShelf
from tests.perishable.physical import assert_agrees, run_system
from tests.perishable.systems import APPROXIMATIONS, CASES, from_case, pair

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


@every_case
def test_exact_matches_the_reference_within_its_own_error(case):
    found = from_case(case).evaluate(method="exact")
    for estimate, truth in [
        (found.stock, case["stock"]),
        (found.outdating_rate, case["outdating_rate"]),
        (found.total_lost_rate, case["lost_rate"]),
        (found.overflow_rate[1], case["substitution_rate"]),
    ]:
        np.testing.assert_allclose(estimate.value, truth, rtol=max(1e-5, case["rel_tol"]))
        assert np.all(estimate.low * (1 - case["rel_tol"]) <= truth)
        assert np.all(estimate.high * (1 + case["rel_tol"]) >= truth)


@every_case
def test_approximations_match_the_reference(case):
    for method, expected in case["approximations"].items():
        found = from_case(case).evaluate(method=method)
        assert found.stock.value[0] == pytest.approx(expected["stock_a"], rel=1e-6)
        assert found.total_lost_rate.value == pytest.approx(expected["lost_rate"], rel=1e-6, abs=0)


def test_diagnostics_match_the_printed_tables():
    for case in (case for case in CASES if "printed" in case):
        signs, printed = from_case(case).diagnostics(), case["printed"]
        assert signs.eta.tolist() == pytest.approx([printed["substitution_rate"], 0], abs=0.0051)
        assert signs.scv.tolist() == pytest.approx([printed["scv_on"], 0], abs=0.0051)


rates = st.one_of(st.just(0.0), st.floats(-3, np.log10(5000)).map(lambda x: 10**x))
near_one = st.sampled_from([1, 1 + 1e-15, 1 - 1e-9, 1 + 1e-5, 0.99])
shelves = st.one_of(
    st.tuples(rates, rates), st.builds(lambda rate, by: (rate, rate * by), rates, near_one)
)


@pytest.mark.parametrize("method", ["exact", *APPROXIMATIONS])
@given(a=shelves, b=shelves, life_b=st.sampled_from([1, 1, 0.05, 7]))
def test_any_rates_give_sane_values_that_balance(method, a, b, life_b):
    b = b[0] / life_b, b[1] / life_b
    found = pair(*a, *b, [1, life_b]).evaluate(method=method)
    for name, estimate in found.to_dict().items():
        if isinstance(estimate, dict):
            low, value, high = (np.array(estimate[key]) for key in ("low", "value", "high"))
            assert np.all((low >= 0) & (low <= value) & (value <= high) & (high < np.inf)), name
    issued, outdating = found.issue_rate.value, found.outdating_rate.value
    np.testing.assert_allclose(issued.sum(axis=0) + outdating, [a[0], b[0]], rtol=1e-6)
    np.testing.assert_allclose(issued.sum(axis=1) + found.lost_rate.value, [a[1], b[1]], rtol=1e-6)
    stays = issued.sum(axis=0) * found.age_at_issue.value + outdating * [1, life_b]
    np.testing.assert_allclose(stays, found.stock.value, rtol=1e-5)


@pytest.mark.parametrize("lives", [(1, 0.1), (0.5, 3)])
def test_unequal_lives_agree_with_items_on_shelves(lives):
    system = pair(4, 2, 3, 4, lives)
    found = system.evaluate()
    for name, batches in run_system(system, 6000, seed=2).items():
        assert_agrees(batches, getattr(found, name).value)


@pytest.mark.parametrize(
    ("a", "b", "speed"), [((30, 20), (30, 35), 1), ((2, 1), (60, 50), 0.2), ((9, 40), (20, 45), 3)]
)
def test_the_two_kinds_of_fit_converge_to_one_answer(a, b, speed):
    backup = Backup(*a, b[1] * speed, UnitShelf(*b), speed)
    fit = RationalFit(backup.feeder, 48, 0.8)
    memories = fit.truncated(fit.rank), galerkin_memory(backup.feeder, 45)
    np.testing.assert_allclose(*(fluid_law(backup.rational(m)) for m in memories), rtol=1e-7)


def test_a_slow_feeder_with_a_short_life_keeps_tiny_rates_accurate():
    found = pair(12.5, 0.003, 0.36, 57, [1, 0.12]).evaluate().outdating_rate[0]
    assert 0 < found.low < found.high < min(found.low * (1 + 2e-5), 1e-16)


def test_a_missed_tolerance_warns():
    with pytest.warns(AccuracyWarning, match="above tolerance=1e-16"):
        pair(1, 1, 1, 2).evaluate(method=Exact(tolerance=1e-16))


@pytest.mark.parametrize("supply", [0.0625, 0.3, 1, 2.5, 9, 30])
@pytest.mark.parametrize("demand", [0.25, 0.7, 2, 4, 25])
def test_the_phase_type_law_has_the_three_moments(supply, demand):
    quiet, arrival = pair(1, 1, supply, demand).shelf("A").demand
    generator = quiet + arrival
    start, times = generator[-1, :-1] / supply, np.ones(len(quiet) - 1)
    for order in (1, 2, 3):
        times = order * np.linalg.solve(-generator[:-1, :-1], times)
        expected = Shelf(supply=supply, demand=demand, shelf_life=1).on_moment(order)
        # Rates of leaving the long phase are recovered from sums of far larger ones.
        assert start @ times == pytest.approx(expected, rel=1e-8 + 1e-14 * expected ** (1 / order))


def test_capping_the_phases_costs_little():
    system = pair(1, 1, 0.001, 0.001)
    capped = system.estimate("stock", method=ThreeMomentApproximation(max_phases=8))
    np.testing.assert_allclose(capped.value, system.estimate("stock").value, rtol=1e-9)


@pytest.mark.parametrize("method", ["exact", *APPROXIMATIONS])
def test_the_age_distribution_gives_back_the_measures(method):
    system, ages = pair(12.5, 10, 10, 15, 2), np.linspace(0, 2, 201)
    law, found = system.age_distribution("A", ages, method=method), system.evaluate(method=method)
    density, cdf = law.density.value, law.cdf.value
    assert simpson((1 + 12.5 * ages) * density, x=ages) == pytest.approx(found.stock.value[0], 1e-5)
    assert simpson(density[:51], x=ages[:51]) == pytest.approx(cdf[50] - cdf[0], rel=1e-5)
    assert (cdf[0], cdf[-1]) == pytest.approx((law.empty_probability.value, 1))
    assert density[-1] == pytest.approx(found.outdating_rate.value[0])
    assert 10 * cdf[0] == pytest.approx(found.lost_rate.value[0])


def test_graphs_that_reduce_to_pairs_are_solved():
    system = PerishableSystem(
        supply={"A": 3, "B": 2, "none": 0, "alone": 1},
        demand={"A": 1, "B": 1.5, "none": 1, "alone": 2},
        shelf_life=1,
        substitutes={"B": ["none", "A"], "none": ["B"]},
    )
    found = system.evaluate()
    assert found.stock.method == "exact"
    for name, batches in run_system(system, 5000, seed=3).items():
        assert_agrees(batches, getattr(found, name).value)


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("method", ["exact", "three_moment", "simulation"])
def test_the_unit_of_time_does_not_matter(unit, method):
    plain, scaled = (
        pair(25 * u, 20 * u, 30 * u, 31 * u, 1 / u).evaluate(method=method, n=5000, rng=1)
        for u in (1, unit)
    )
    np.testing.assert_allclose(scaled.stock.value, plain.stock.value, rtol=1e-8)
    np.testing.assert_allclose(scaled.lost_rate.high, unit * plain.lost_rate.high, rtol=1e-7)


def test_every_instruction_set_gives_the_same_answer(on_each_isa):
    first, *others = on_each_isa(lambda: pair(500, 400, 300, 300).estimate("lost_rate").value)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-9)


@pytest.mark.parametrize(
    "rates",
    [
        (377.63, 0.15, 0.18, 21.49),
        (31.29, 3.64, 0.01, 382.87),
        (35.76, 0.23, 0.002, 316.36),
        (0.78, 0.32, 1.65, 0.91),
    ],
)
def test_orders_that_agree_by_chance_are_not_trusted(rates):
    backup = Backup(*rates[:2], rates[3], UnitShelf(*rates[2:]), 1.0)
    law = fluid_law(backup.rational(galerkin_memory(backup.feeder, 100)), backup.feeder.empty)
    truth = np.array([rates[1] * law.empty, rates[3] * law.empty_short])
    found = pair(*rates).estimate("lost_rate")
    np.testing.assert_allclose(found.value, truth, rtol=1e-5)
    assert np.all((found.low <= truth) & (truth <= found.high))


@pytest.mark.parametrize("order", [1, 6, 11, 22])
@pytest.mark.parametrize("a", [(30, 20), (0.1, 300), (400, 3)])
def test_the_compiled_law_is_that_of_the_fluid(a, order, isa):
    backup = Backup(*a, 7, UnitShelf(5, 3.5), 2)
    memory = galerkin_memory(backup.feeder, order)
    expected = fluid_law(backup.rational(memory), backup.feeder.empty)
    np.testing.assert_allclose(backup.law(memory), expected, rtol=1e-8)
