import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from safestock import (
    Discrete,
    Exponential,
    Gamma,
    HyperExponential,
    NegativeBinomial,
    Normal,
    Poisson,
    Uniform,
)
from safestock.laws._internal import as_law, atoms, common_step, on_grid, tilt_for_mean


class TwoExponentials(stats.rv_continuous):
    def _pdf(self, x):
        return 0.8 * stats.expon.pdf(x, scale=0.5) + 0.2 * stats.expon.pdf(x, scale=3)

    def _sf(self, x):
        return 0.8 * stats.expon.sf(x, scale=0.5) + 0.2 * stats.expon.sf(x, scale=3)

    def _cdf(self, x):
        return 1 - self._sf(x)


PAIRS = {
    "exponential": (Exponential(2), stats.expon(scale=2)),
    "erlang": (Gamma(3, 2), stats.gamma(3, scale=2)),
    "gamma": (Gamma(2.5, 2), stats.gamma(2.5, scale=2)),
    "spiked gamma": (Gamma(0.4, 2), stats.gamma(0.4, scale=2)),
    "mixture": (HyperExponential([0.8, 0.2], [0.5, 3]), TwoExponentials(a=0)()),
    "uniform": (Uniform(1, 4), stats.uniform(1, 3)),
    "normal": (Normal(1, 2), stats.norm(1, 2)),
    "poisson": (Poisson(4), stats.poisson(4)),
    "large poisson": (Poisson(5000), stats.poisson(5000)),
    "negative binomial": (NegativeBinomial(2.5, 0.2), stats.nbinom(2.5, 0.2)),
    "discrete": (Discrete([2, 0, 1], [0.09, 0.49, 0.42]), stats.binom(2, 0.3)),
} | {
    f"tabulated {twin.dist.name}": (as_law(twin, "law"), twin)
    for twin in (stats.weibull_min(1.5), stats.logistic(1), stats.triang(0.3), stats.geom(0.3))
}

each_pair = pytest.mark.parametrize(("law", "twin"), PAIRS.values(), ids=PAIRS)


def expectation(twin, function, above=-math.inf):
    if hasattr(twin.dist, "pmf"):
        k = np.arange(max(math.floor(max(above, -1)) + 1, 0), 7000)
        k = k[twin.pmf(k) > 0]
        return twin.pmf(k) @ function(k)
    low, high = max(twin.support()[0], above, -150), min(twin.support()[1], 500)
    cuts = np.unique(np.clip([low, -5, 0.3, 5, 30, high], low, high))
    return sum(
        integrate.quad(lambda x: function(x) * twin.pdf(x), a, b, epsabs=0, epsrel=1e-10)[0]
        for a, b in itertools.pairwise(cuts)
    )


@each_pair
def test_moments_and_tails(law, twin):
    mean = expectation(twin, lambda x: x)
    assert law.mean == pytest.approx(mean, rel=1e-9)
    assert law.variance == pytest.approx(expectation(twin, lambda x: (x - mean) ** 2), rel=1e-8)
    x = law.quantile([0.01, 0.4, 0.9, 1 - 1e-6])
    np.testing.assert_allclose(x, twin.ppf([0.01, 0.4, 0.9, 1 - 1e-6]), rtol=1e-7)
    x = np.concatenate([[-np.inf, -1, np.inf], x, x + 0.25, 3 * x[-1:]])
    np.testing.assert_allclose(law.sf(x), twin.sf(x), rtol=1e-7, atol=1e-280)
    np.testing.assert_allclose(law.cdf(x), twin.cdf(x), atol=1e-9)
    if not law.is_discrete:
        np.testing.assert_allclose(law.pdf(x[3:]), twin.pdf(x[3:]), rtol=1e-7)
    for level in x[[1, 4, 6, 8]]:
        loss = expectation(twin, lambda d, level=level: d - level, above=level)
        assert law.loss(level) == pytest.approx(loss, rel=1e-7, abs=0)


@each_pair
@pytest.mark.parametrize("strength", [-0.4, 0.4])
def test_tilts(law, twin, strength):
    t = strength / math.sqrt(law.variance)

    def weight(x):
        return np.exp(t * (x - law.mean))

    total = expectation(twin, weight)
    assert law.cumulant(t) == pytest.approx(t * law.mean + math.log(total), rel=1e-8)
    tilted, level = law.tilt(t), law.quantile(0.6)
    mean = expectation(twin, lambda x: x * weight(x)) / total
    assert tilted.mean == pytest.approx(mean, rel=1e-8)
    assert tilted.sf(level) == pytest.approx(expectation(twin, weight, level) / total, rel=1e-7)
    assert tilt_for_mean(law, mean) == pytest.approx(t, rel=1e-6)


@each_pair
@pytest.mark.parametrize("strength", [0, -0.4, 0.4])
def test_samplers_follow_the_law_on_every_instruction_set(law, twin, strength, on_each_isa):
    law = law.tilt(strength / math.sqrt(law.variance))
    draws, *others = on_each_isa(lambda: law.sample(200_000, rng=1))
    for other in others:
        np.testing.assert_allclose(other, draws, rtol=1e-12, atol=1e-14)
    cuts = np.unique(law.quantile(np.r_[0.001, 0.01, np.arange(1, 40) / 40, 0.99, 0.999]))
    cuts = cuts[cuts < law.support[1]]
    observed = np.bincount(np.searchsorted(cuts, draws), minlength=len(cuts) + 1)
    expected = len(draws) * np.diff(np.r_[0, law.cdf(cuts), 1])
    assert stats.chisquare(observed, expected).pvalue > 1e-5


@pytest.mark.parametrize(("law", "twin"), [PAIRS["exponential"], PAIRS["normal"]])
def test_the_ziggurats_tails_and_peaks(law, twin):
    levels = np.r_[0, 2.0 ** np.arange(-18, -1), 0.498, 0.499, 0.501, 0.502]
    levels = np.unique(np.r_[levels, 1 - levels])
    observed = sum(
        np.histogram(law.sample(4_000_000, rng=seed), twin.ppf(levels))[0] for seed in range(4)
    )
    assert stats.chisquare(observed, 16_000_000 * np.diff(levels)).pvalue > 1e-5


@each_pair
def test_laws_pickle_and_compare(law, twin):
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law != Exponential(123)
    assert hash(copy) == hash(law)


@pytest.mark.parametrize("name", ["spiked gamma", "uniform", "poisson", "tabulated weibull_min"])
def test_a_grid_keeps_mass_and_mean(name):
    law = PAIRS[name][0]
    grid = on_grid(law, 0.3, 400)
    assert grid.min() >= 0
    assert grid.sum() == pytest.approx(1, abs=1e-14)
    assert grid @ (0.3 * np.arange(400)) == pytest.approx(law.mean, rel=1e-12)


def test_count_probabilities_are_accurate_near_the_poisson_limit():
    values, probs = atoms(NegativeBinomial(2.0**42, 1 - 2.0**-40), 1e-30)
    np.testing.assert_allclose(probs, stats.poisson.pmf(values, 4), rtol=1e-9)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0, 10_000], 10_000),
        ([0.002, 0.005, 0.012], 0.001),
        ([1 / 3, 2], 1 / 3),
        ([1, math.pi], None),
    ],
)
def test_common_step(values, step):
    assert common_step(values) == pytest.approx(step)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(0), "mean must be positive"),
        (lambda: Exponential("2"), "mean must be a number"),
        (lambda: Gamma(math.nan, 1), "shape must be a finite number"),
        (lambda: Uniform(2, 2), "low must be below high"),
        (lambda: NegativeBinomial(2, 1.0), "p must lie strictly between"),
        (lambda: Discrete([1, 2], [0.5]), "probs has 1 entries but values has 2"),
        (lambda: Discrete([1, 2], [0.5, 0.6]), "add up to 1"),
        (lambda: Discrete([1, 2], [1.5, -0.5]), "must not be negative"),
        (lambda: Discrete.from_samples([]), "one or more numbers"),
        (lambda: Discrete.from_samples([1, math.nan]), r"x\[1\] must be a finite"),
        (lambda: Exponential(2).tilt(0.5), "t must be below 0.5"),
        (lambda: Poisson(2).pdf(1), "no density"),
        (lambda: Poisson(2).sf(math.nan), "NaN"),
        (lambda: as_law(stats.geom(1e-7), "law"), "count in larger units"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
