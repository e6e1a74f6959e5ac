import itertools
import math

import numpy as np
import pytest
from scipy import stats

from safestock import (
    AccuracyWarning,
    Discrete,
    Gamma,
    HyperExponential,
    Normal,
    TailProblem,
    Uniform,
    tail_probability,
)
from safestock.laws._internal import as_demand, as_law, as_table
from safestock.tail import Exact
from tests.tail.sums import SUMS


def assert_holds(found, truth, rtol=1e-6):
    """The truths are themselves right to about 1e-9."""
    assert np.all(found.low <= np.multiply(truth, 1 + 1e-9))
    assert np.all(found.high >= np.multiply(truth, 1 - 1e-9))
    assert np.all(found.high - found.low <= 2 * rtol * found.value)
    assert (found.method, found.n) == ("exact", 0)


@pytest.mark.parametrize("name", SUMS)
def test_known_sums(name):
    law, terms, tail, levels = SUMS[name]
    assert_holds(tail_probability(law, terms=terms, threshold=levels), list(map(tail, levels)))


@pytest.mark.parametrize("terms", [2, 5, 365, 10**6, 10**9])
@pytest.mark.parametrize("law", [Gamma(0.05, 1e6), Gamma(3, 1e-3), Normal(-1, 2)], ids=repr)
def test_a_table_gives_its_laws_closed_form(law, terms):
    levels = terms * law.mean + np.array([-5, 0, 2, 20]) * math.sqrt(terms * law.variance)
    options = {"terms": terms, "threshold": levels, "measure": "log_probability"}
    found, truth = (tail_probability(each, **options) for each in (as_table(law), law))
    assert np.all((found.low <= truth.high) & (truth.low <= found.high))
    assert found.value == pytest.approx(truth.value, rel=1e-6 + 1e-13 * terms)


@pytest.mark.parametrize("terms", [2, 3, 40])
def test_kinks_and_bounds(terms):
    options = {"terms": terms, "threshold": terms * np.linspace(0.001, 0.999, 23)}
    truth = tail_probability(Uniform(0, 1), **options).value
    assert_holds(tail_probability(as_table(Uniform(0, 1)), **options), truth)


def by_the_largest_term(law, terms, level, runs=20_000):
    """Asmussen and Kroese (2006): the chance that the last term is the largest, and enough."""
    others = law.rvs((runs, terms - 1), random_state=np.random.default_rng(0))
    chances = terms * law.sf(np.maximum(others.max(axis=1), level - others.sum(axis=1)))
    return chances.mean(), stats.sem(chances / chances.mean()) * chances.mean()


@pytest.mark.parametrize(
    ("law", "terms", "level"),
    [
        (stats.lognorm(1.8), 90, 2e4),
        (stats.lognorm(0.24), 30, 3e3),
        (stats.weibull_min(0.3), 52, 4e6),
        (stats.pareto(1.5), 100, 1e4),
        (stats.t(3), 12, 300),
    ],
)
def test_heavy_tails_against_conditional_monte_carlo(law, terms, level):
    truth, stderr = by_the_largest_term(law, terms, level)
    found = tail_probability(law, terms=terms, threshold=level)
    assert found.value == pytest.approx(truth, rel=1e-6, abs=4.5 * stderr)
    assert stderr < 0.01 * truth


def test_nearly_normal_terms_with_a_heavy_tail():
    """The value is from a plain convolution on 32,768 cells, good to about 1e-3."""
    law = stats.lognorm(math.sqrt(math.log1p(0.24**2)), scale=8.9 / math.hypot(1, 0.24))
    assert tail_probability(law, terms=90, threshold=895.318).value == pytest.approx(5.197e-6, 1e-3)


@pytest.mark.parametrize("chance", [0.9, 1e-9, 1e-200])
def test_one_term(chance):
    law = stats.lognorm(0.5, scale=9)
    assert_holds(tail_probability(law, terms=1, threshold=law.isf(chance)), chance)


def lumpy(rare, rarer):
    values, probs = [0.25, 1.25, 300.25, 1000.25], [0.9, 0.1 - rare - rarer, rare, rarer]
    sums = np.array(list(map(sum, itertools.product(values, repeat=5))))
    chances = np.array(list(map(math.prod, itertools.product(probs, repeat=5))))
    levels = [1.25, 1.3, 6, 7, 300, 305, 700, 1300, 1502, 2400, 5000]
    found = tail_probability(Discrete(values, probs), terms=5, threshold=levels)
    return found, [chances[sums > level].sum() for level in levels]


def test_gaps_and_rare_values():
    assert_holds(*lumpy(1e-4, 1e-7))


def test_gaps_too_deep_for_any_tilt_warn_and_are_bounded():
    with pytest.warns(AccuracyWarning, match="rounding"):
        found, truth = lumpy(1e-20, 1e-90)
    assert np.all((found.low <= truth) & (truth <= found.high))


def test_a_heavy_tail_of_counts():
    one = stats.yulesimon.pmf(np.arange(2001), 6)
    tails = stats.yulesimon.sf(2000 - np.arange(2001), 6)
    two = one @ tails + tails[0]
    assert_holds(tail_probability(stats.yulesimon(6), terms=2, threshold=2000), two)


def test_an_atom_beside_a_density():
    with pytest.warns(UserWarning, match="negative"):
        law = as_demand(Uniform(-1, 1))  # zero, or standard uniform
    truth = [0.5 * (1 - x) + 0.25 * (1 - x * x / 2) for x in (1e-6, 0.3, 0.9)]
    assert_holds(tail_probability(law, terms=2, threshold=[1e-6, 0.3, 0.9]), truth)
    assert tail_probability(law, terms=2, threshold=0).value == pytest.approx(0.75)


def test_a_mixture_of_equal_phases_is_gamma():
    found = tail_probability(HyperExponential([0.3, 0.7], [2, 2]), terms=12, threshold=200)
    assert_holds(found, stats.gamma.sf(100, 12))


@pytest.mark.parametrize("terms", [1, 2, 90])
def test_an_event_beyond_the_table_warns_and_is_bounded(terms):
    with pytest.warns(AccuracyWarning, match="beyond the law's table"):
        found = tail_probability(stats.lognorm(0.24), terms=terms, threshold=3e4)
    assert found.low == 0
    assert 0 < found.high < 1e-270


def test_rtol_sets_the_width():
    law, terms, tail, levels = SUMS["52 inverse Gaussians"]
    options = {"terms": terms, "threshold": levels[2]}
    assert_holds(tail_probability(law, method=Exact(1e-2), **options), tail(levels[2]), 1e-2)
    with pytest.warns(AccuracyWarning, match="rtol=1e-12"):
        tail_probability(law, method=Exact(1e-12), **options)


def test_a_lattice_too_wide_is_sampled_without_seeking_the_root_again():
    seen = []

    def simulator(x, rng):
        seen.append(len(x))
        return x + rng.normal(0, 1e6, x.shape)

    law = as_law(Discrete([0, 1, 10**7], [0.4, 0.3, 0.3]), "law")
    problem = TailProblem(law, terms=30, threshold=1.55e8, simulator=simulator, slope_bounds=(1, 1))
    found = problem.estimate(calls=2000, rng=0)
    assert found.method == "simulation"
    assert sum(seen) <= 2000
    assert found.value == pytest.approx(stats.binom.sf(15, 30, 0.3), rel=0.025)
    with pytest.raises(ValueError, match="use method='simulation'"):
        problem.estimate(method="exact")
