"""Tails, densities and losses against mpmath, out to the largest parameters that are accepted."""

import math

import mpmath as mp
import numpy as np
import pytest
import scipy

from safestock import Gamma, NegativeBinomial, Normal, Poisson, tail_probability
from safestock._engine import t_quantile

DEVIATIONS = (-30, -4.8, -1, 1, 4.8, 30)
# Rounding a parameter alone moves a tail 30 deviations out by this much at a mean of 1e12.
RTOL = 3e-9
OLD_SCIPY = np.lib.NumpyVersion(scipy.__version__) < "1.17.0"


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(40):
        yield


def outwards(log_density, x, length, end):
    """The integral of a density that falls over about `length`, from x towards `end`."""
    points = [x + length * k for k in (0, 1, 4, 12, 40, 120)]
    inside = [point for point in points if (end - point) * length > 0]
    peak = log_density(x)
    points = points if inside == points else [*inside, end]
    area = mp.quad(lambda t: mp.exp(log_density(t) - peak), points, maxdegree=4)
    return abs(area) * mp.exp(peak)


def gamma_tails(a, x):
    """The lower and the upper tail."""
    a, x = mp.mpf(a), mp.mpf(x)
    if a < 2000:
        return mp.gammainc(a, 0, x, regularized=True), mp.gammainc(a, x, regularized=True)
    scale, length = mp.loggamma(a), min(mp.sqrt(a), x / abs(x - a))
    side = (length, mp.inf) if x > a else (-length, 0)
    far = outwards(lambda t: (a - 1) * mp.log(t) - t - scale, x, *side)
    return (1 - far, far) if x > a else (far, 1 - far)


def beta_tails(a, b, p):
    a, b, p = mp.mpf(a), mp.mpf(b), mp.mpf(p)
    scale = mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)
    # In the logarithm of the odds the density is smooth and concave, whatever a and b are.
    slope, sd = a - (a + b) * p, mp.sqrt(1 / a + 1 / b)
    length = min(sd, 1 / abs(slope)) * (-1 if slope > 0 else 1)
    far = outwards(
        lambda t: a * t - (a + b) * mp.log1p(mp.exp(t)) + scale,
        mp.log(p / (1 - p)),
        length,
        length * mp.inf,
    )
    return (far, 1 - far) if slope > 0 else (1 - far, far)


def check(law, x, lower, upper, biased_upper):
    """`biased_upper` is the upper tail of the law weighted by its values."""
    tails = float(lower), float(upper)
    assert (law.cdf(x), law.sf(x)) == pytest.approx(tails, rel=RTOL, abs=1e-290)
    # The loss is the difference of two terms of about this size, each right to 1e-10.
    terms = abs(x - law.mean) * float(upper)
    loss = float(law.mean * biased_upper - mp.mpf(x) * upper)
    assert law.loss(x) == pytest.approx(loss, rel=RTOL, abs=1e-10 * terms + 1e-290)


def check_log_tail(law, x, lower, upper):
    found = tail_probability(law, terms=1, threshold=x, measure="log_probability")
    truth = float(mp.log(upper) if upper < 0.5 else mp.log1p(-lower))
    assert found.value == pytest.approx(truth, rel=RTOL, abs=1e-290)


def points(law, scale):
    return [x for z in (*DEVIATIONS, 1000) if (x := law.mean + z * scale) > 0]


@pytest.mark.parametrize("shape", [1e-4, 0.04, 2.5, 14, 16, 900, 9e4, 2e5, 1e7, 1e10])
def test_gamma(shape):
    law = Gamma(shape, 1)
    for x in points(law, max(math.sqrt(shape), 1)):
        lower, upper = gamma_tails(shape, x)
        check(law, x, lower, upper, gamma_tails(mp.mpf(shape) + 1, x)[1])
        check_log_tail(law, x, lower, upper)
        density = mp.exp((mp.mpf(shape) - 1) * mp.log(x) - x - mp.loggamma(shape))
        assert law.pdf(x) == pytest.approx(float(density), rel=1e-11, abs=1e-290)
        if 1e-290 < lower < 0.5:
            assert law.quantile(float(lower)) == pytest.approx(x, rel=1e-12)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 8, 900, 2e5, 1e7, 1e9, 1e12])
def test_poisson(mean):
    law = Poisson(mean)
    for k in map(math.floor, points(law, max(math.sqrt(mean), 1))):
        upper, lower = gamma_tails(k + 1, mean)
        check(law, k + 0.25, lower, upper, gamma_tails(k, mean)[0] if k else 1)
        check_log_tail(law, k, lower, upper)


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (0.04, 2**-25),
        (0.11, 1e-4),
        (2.5, 0.2),
        (30, 1e-12),
        (1e3, 1e-6),
        pytest.param(
            1e9, 0.5, marks=pytest.mark.xfail(OLD_SCIPY, reason="its betainc errs by 2e-8")
        ),
        (1e8, 1 - 2e-7),
    ],
)
def test_negative_binomial(n, p):
    law = NegativeBinomial(n, p)
    for k in map(math.floor, points(law, max(math.sqrt(law.variance), 1 / p))):
        lower, upper = beta_tails(n, k + 1, p)
        check(law, k + 0.25, lower, upper, beta_tails(mp.mpf(n) + 1, k, p)[1] if k else 1)
        check_log_tail(law, k, lower, upper)


def test_normal():
    law = Normal(0, 1)
    for z in DEVIATIONS:
        loss = mp.npdf(z) - z * mp.ncdf(-z)
        found = law.cdf(z), law.sf(z), law.loss(z), law.quantile(float(mp.ncdf(-abs(z))))
        truths = [float(truth) for truth in (mp.ncdf(z), mp.ncdf(-z), loss, -abs(z))]
        np.testing.assert_allclose(found, truths, rtol=1e-12)


@pytest.mark.parametrize("dof", [1, 2.5, 29, 30, 1000])
def test_students_quantile(dof):
    t = t_quantile(dof)
    both_tails = mp.betainc(dof / 2, 0.5, 0, dof / (dof + t * t), regularized=True)
    assert float(both_tails) == pytest.approx(0.05, rel=2e-5)
