import math

import numpy as np
import pytest
from scipy import stats

from safestock import Discrete, Exponential, Gamma, NegativeBinomial, Normal, Poisson, Uniform
from safestock.laws._internal import as_demand, as_law


@pytest.mark.parametrize(
    ("given", "fast"),
    [
        (stats.expon(scale=2), Exponential(2)),
        (stats.gamma(3, 0, 2), Gamma(3, 2)),
        (stats.chi2(df=4), Gamma(2, 2)),
        (stats.norm(1, 2), Normal(1, 2)),
        (stats.uniform(1, 2), Uniform(1, 3)),
        (stats.poisson(mu=3), Poisson(3)),
        (stats.nbinom(2, 0.5), NegativeBinomial(2, 0.5)),
        (stats.rv_discrete(values=([0.5, 4], [0.25, 0.75])), Discrete([0.5, 4], [0.25, 0.75])),
    ],
)
def test_known_families_become_fast_laws(given, fast):
    assert as_law(given, "demand") == fast


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_new_style_distributions():
    assert as_law(stats.Normal(mu=1, sigma=2), "demand") == Normal(1, 2)
    assert as_law(stats.Uniform(a=1, b=2), "demand") == Uniform(1, 2)
    law = as_law(3 * stats.make_distribution(stats.gamma)(a=2.5), "demand")
    assert law.sf(100) == pytest.approx(stats.gamma.sf(100, 2.5, scale=3), rel=1e-7)
    lognormal = as_law(stats.exp(stats.Normal()), "demand")
    assert lognormal.mean == pytest.approx(math.exp(0.5))


def test_clipping_keeps_a_tables_far_tail():
    law = as_demand(stats.logistic(20, 2))
    assert law.cumulant(0.47) == pytest.approx(9.4 + math.log(1 / np.sinc(0.94)), rel=1e-7)


LIGHT = [
    stats.gamma(0.5, loc=2),
    stats.beta(0.5, 0.7, scale=1e6),
    stats.invgauss(0.5),
    stats.truncnorm(-1, np.inf, 1e-3, 1e-3),
    stats.gumbel_r(50, 2),
    stats.rv_histogram(([1, 0, 5, 2], [0, 1, 2.3, 3, 7]), density=False),
    stats.poisson(3, loc=0.5),
    stats.hypsecant(20),
    stats.binom(10_000, 0.3),
    stats.geom(0.01),
]
HEAVY = [
    stats.lognorm(0.1),
    stats.lognorm(1.5, scale=100),
    stats.weibull_min(0.7),
    stats.pareto(3),
    stats.zipf(5),
]


@pytest.mark.parametrize("given", LIGHT + HEAVY, ids=lambda law: getattr(law, "dist", law).name)
def test_other_families_are_tabulated(given):
    law = as_law(given, "demand")
    assert law.mean == pytest.approx(given.mean(), rel=1e-8)
    assert law.variance == pytest.approx(given.var(), rel=1e-7)
    x = given.ppf([0.1, 0.5, 0.9999])
    np.testing.assert_allclose(law.sf(x), given.sf(x), rtol=1e-7)
    assert (law.tilt_limit == 0) == (given in HEAVY)


def test_infinite_variance_is_known():
    law = as_law(stats.pareto(1.5), "demand")
    assert (law.mean, law.variance) == (pytest.approx(3), math.inf)


def test_negative_demand_counts_as_zero():
    with pytest.warns(UserWarning, match="negative with probability 0.16"):
        law = as_demand(Normal(1, 1))
    assert law.mean == pytest.approx(stats.norm.cdf(1) + stats.norm.pdf(1), rel=1e-10)
    assert law.cdf([-1, 0]) == pytest.approx([0, stats.norm.cdf(-1)])
    assert law.sf(20) == pytest.approx(stats.norm.sf(19), rel=1e-7)
    assert np.mean(law.sample(100_000, rng=0) == 0) == pytest.approx(0.1587, abs=0.005)
    assert as_demand(Normal(5, 1)).support[0] == 0  # too rare to warn about


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (4.0, "demand must be a law"),
        ([1, 2], "Discrete.from_samples"),
        (stats.gamma, "needs its parameters"),
        (stats.gamma(-1), "valid parameters"),
        (stats.norm([1, 2]), "one distribution"),
        (stats.halfcauchy(), "no finite mean"),
        (Discrete([0], [1]), "sometimes be positive"),
    ],
)
def test_bad_demand(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        as_demand(given)


def test_a_scipy_name_is_only_a_label():
    three = stats.rv_discrete(name="uniform", values=([0, 5, 10], [1 / 3] * 3))
    assert as_law(three, "demand") == Discrete([0, 5, 10], [1 / 3] * 3)
    for label in ("norm", "expon", "uniform"):
        steps = stats.rv_histogram(([3, 1], [0, 1, 2]), density=False, name=label)
        assert as_law(steps, "demand").sf(1) == pytest.approx(0.25)


def test_a_histogram_keeps_its_empty_and_rare_bins():
    sample = np.random.default_rng(1).lognormal(2, 1, 100_000)
    rare = np.zeros(1000)
    rare[:10], rare[700] = 2e11, 1
    for counts, bins in np.histogram(sample, "auto"), (rare, np.arange(1001.0)):
        law = as_law(stats.rv_histogram((counts, bins), density=False)(1, 3), "demand")
        beyond = np.cumsum(counts[::-1])[::-1] / counts.sum()
        np.testing.assert_allclose(law.sf(1 + 3 * bins[:-1]), beyond, rtol=1e-8, atol=1e-30)


def test_a_narrow_hump_is_found_through_the_cdf():
    class Spiked(stats.rv_continuous):
        def _pdf(self, x):
            return (1 - 1e-7) * np.exp(-x) + 1e-7 * stats.norm.pdf(x, 21.3, 1e-4)

        def _cdf(self, x):
            return (1 - 1e-7) * -np.expm1(-x) + 1e-7 * stats.norm.cdf(x, 21.3, 1e-4)

    assert as_law(Spiked(a=0)(), "demand").sf(21) == pytest.approx(1e-7 + math.exp(-21), rel=1e-6)


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs SciPy 1.15")
def test_a_parameter_may_be_a_list():
    law = as_law(stats.poisson_binom([0.1, 0.5, 0.9], loc=0.1), "demand")
    np.testing.assert_allclose(law.values, [0.1, 1.1, 2.1, 3.1])
    np.testing.assert_allclose(law.probs, [0.045, 0.455, 0.455, 0.045])


@pytest.mark.parametrize("loc", [0.1, -2.3, 1e6 + 1 / 3])
@pytest.mark.parametrize("family", [(stats.poisson, 4), (stats.binom, 30, 0.2), (stats.geom, 0.3)])
def test_a_discrete_law_may_start_anywhere(family, loc):
    given = family[0](*family[1:], loc=loc)
    law = as_law(given, "demand")
    assert (law.mean, law.variance) == pytest.approx(given.stats(), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_clipped_law_does_not_depend_on_the_unit(unit):
    law, x = as_demand(Normal(8 * unit, 2 * unit)), np.array([0, 0.3, 8, 20, 70])
    np.testing.assert_allclose(law.sf(x * unit), stats.norm.sf(x, 8, 2), rtol=1e-8)
    assert law.cumulant(3 / unit) == pytest.approx(8 * 3 + 4 * 9 / 2)
    with pytest.warns(UserWarning, match="negative"):
        assert as_demand(Uniform(-unit, 3 * unit)).mean == pytest.approx(9 / 8 * unit)
