import mpmath as mp
import numpy as np
import pytest

from safestock.perishable import MarkovianShelf, Shelf
from tests.perishable.physical import assert_agrees, markovian_times, run_shelves
from tests.perishable.systems import pair

ERLANG = [[-8, 8], [0, -8]], [[0, 0], [8, 0]]
BURSTY = [[-10, 1], [0.5, -2]], [[8, 1], [0, 1.5]]
MEASURES = "stock", "outdating_rate", "lost_rate", "fill_rate", "empty_probability", "age_at_issue"


@pytest.mark.parametrize(
    ("supply", "demand"), [(3, 2), (5, 5), (1500, 1000), (1000, 1500), (0, 2), (2, 0), (0, 0)]
)
def test_poisson_arrivals_in_disguise_give_the_closed_form(supply, demand, isa):
    def disguised(rate):
        switching = np.array([[-1.0, 1.0], [3.0, -3.0]])
        return (switching - rate * np.eye(2), rate * np.eye(2)) if rate else 0

    general = MarkovianShelf(supply=disguised(supply), demand=disguised(demand), shelf_life=0.5)
    plain, ages = Shelf(supply=supply, demand=demand, shelf_life=0.5), [0, 0.1, 0.45, 0.5]
    for name in MEASURES:
        assert getattr(general, name) == pytest.approx(getattr(plain, name), rel=1e-9, abs=0)
    np.testing.assert_allclose(general.age_density(ages), plain.age_density(ages), rtol=1e-9)
    np.testing.assert_allclose(general.age_cdf(ages), plain.age_cdf(ages), rtol=1e-9)
    for s in (0, 0.7, 1 + 4j):
        found = general.passage_transform(s, ages)[:, -1]
        np.testing.assert_allclose(found, plain.passage_transform(s, ages), rtol=1e-8)


@pytest.mark.parametrize(("supply", "demand"), [(ERLANG, BURSTY), (BURSTY, ERLANG)])
def test_agrees_with_items_on_a_shelf(supply, demand):
    rng, horizon = np.random.default_rng(1), 8000
    streams = ([markovian_times(rng, process, horizon)] for process in (supply, demand))
    seen = run_shelves(*streams, [0.8], [[0]], horizon)
    shelf = MarkovianShelf(supply=supply, demand=demand, shelf_life=0.8)
    for name in ("stock", "outdating_rate", "lost_rate", "age_at_issue"):
        assert_agrees(seen[name], getattr(shelf, name))


def test_passage_transform_matches_proposition_10_where_doubles_cannot_shoot():
    shelf = pair(25, 20, 40, 80).shelf("A")
    n, s, age = len(shelf.demand[0]), 0.5 + 2j, 0.3
    quiet, arrival = shelf.demand
    slope = np.block([[s * np.eye(n) - quiet, -arrival], [25 * np.eye(n), -25 * np.eye(n)]])
    with mp.workdps(120):
        slope, ones = mp.matrix(slope.tolist()), mp.ones(n, 1)
        m = mp.expm(slope)
        start = mp.lu_solve(m[:n, :n] - m[n:, :n], (m[n:, n:] - m[:n, n:]) * ones)
        expected = (mp.expm(slope * age) * mp.matrix([*start, *ones]))[:n, 0]
    np.testing.assert_allclose(shelf.passage_transform(s, age), list(map(complex, expected)), 1e-9)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (([[-1, 1], [1, -2]], [[1, 0], [0, 1]]), "row 0 of demand sums to 1"),
        (([[-1, 0], [0, -2]], [[1, 0], [0, 2]]), "reachable"),
        (([[1]], [[-1]]), "negative rate -1"),
        (([[-1]], [[1, 0]]), "square matrices"),
        (([[np.nan]], [[1]]), "finite"),
        ((-np.eye(65), np.roll(np.eye(65), 1, axis=0)), "65 joint phases"),
        (-2, "must not be negative"),
    ],
)
def test_bad_processes_are_refused(demand, message):
    with pytest.raises(ValueError, match=message):
        MarkovianShelf(supply=1, demand=demand, shelf_life=1)
