import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from safestock import (
    Discrete,
    Exponential,
    Gamma,
    NegativeBinomial,
    Normal,
    Poisson,
    Uniform,
    tail_probability,
)
from tests.tail.cases import REFERENCES, covers


def log_tail(law, terms, level):
    return tail_probability(law, terms=terms, threshold=level, measure="log_probability").value


def log_series(log_first, ratio):
    """The logarithm of a sum whose successive terms have the given ratios."""
    total, term, k = mpmath.mpf(0), mpmath.mpf(1), 0
    while term > 1e-20 * total:
        total, term, k = total + term, term * ratio(k), k + 1
    return float(log_first + mpmath.log(total))


@pytest.mark.parametrize("case", REFERENCES.values(), ids=REFERENCES)
def test_reference_tails(case):
    found = tail_probability(case.problem.summand, terms=case.problem.terms, threshold=case.root)
    assert found.value == pytest.approx(case.probability, rel=1e-11, abs=0)
    assert covers(found, case.probability)
    assert (found.stderr, found.n, found.method) == (0, 0, "exact")


def test_logarithms_below_the_smallest_double():
    assert log_tail(Gamma(4, 25), 26, 30_000) == pytest.approx(-847.24662682986, rel=1e-13)
    assert log_tail(Poisson(4), 52, 1200) == pytest.approx(-1117.07395688953, rel=1e-13)
    assert tail_probability(Poisson(4), terms=52, threshold=1200).value == 0
    truth = float(mpmath.log(mpmath.ncdf(-100)))
    assert log_tail(Normal(1, 2), 25, 1025) == pytest.approx(truth, rel=1e-13)


@pytest.mark.parametrize("shape", [0.01, 1, 7.5, 300, 2e4, 1e6])
@pytest.mark.parametrize("depth", [0.5, 4.4, 8, 45, 2000])
def test_gamma_tail(shape, depth):
    level = shape + depth * max(math.sqrt(shape), 1)
    with mpmath.workdps(40):
        truth = float(mpmath.log(mpmath.gammainc(shape, level, regularized=True)))
    assert log_tail(Gamma(shape, 1), 1, level) == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize(
    ("mean", "level"), [(1e-3, 200), (3, 5), (3, 400), (1e7, 1e7 + 16e3), (1e7, 1e7 + 2e5)]
)
def test_poisson_tail(mean, level):
    with mpmath.workdps(30):
        first = (level + 1) * mpmath.log(mean) - mean - mpmath.loggamma(level + 2)
        truth = log_series(first, lambda k: mean / (level + 2 + k))
    assert log_tail(Poisson(mean), 1, level) == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize(
    ("n", "p", "level"), [(2, 0.3, 150), (2, 0.3, 4000), (0.01, 0.05, 20_000), (900, 0.9, 6000)]
)
def test_negative_binomial_tail(n, p, level):
    with mpmath.workdps(30):
        size, k, gamma = mpmath.mpf(20 * n), level + 1, mpmath.loggamma
        first = gamma(k + size) - gamma(size) - gamma(k + 1)
        first += size * mpmath.log(p) + k * mpmath.log1p(-p)
        truth = log_series(first, lambda j: (1 - p) * (k + j + size) / (k + j + 1))
    assert log_tail(NegativeBinomial(n, p), 20, level) == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize(("terms", "level"), [(1, 0.25), (3, 1), (200, 110.5), (400, 390.25)])
def test_uniform_tail_against_the_alternating_sum_in_fractions(terms, level):
    gap = terms - Fraction(level)
    exact = sum((-1) ** k * math.comb(terms, k) * (gap - k) ** terms for k in range(int(gap) + 1))
    truth = math.log(exact.numerator) - math.log(exact.denominator) - math.lgamma(terms + 1)
    assert log_tail(Uniform(0, 1), terms, level) == pytest.approx(truth, rel=1e-10)


def test_a_near_certain_event_keeps_the_digits_of_its_logarithm():
    truth = -stats.gamma(40).cdf(5)
    assert log_tail(Exponential(1), 40, 5) == pytest.approx(truth, rel=1e-10, abs=0)


def test_the_inequality_is_strict_on_a_lattice():
    found = tail_probability(Poisson(4), terms=5, threshold=[-0.5, 0, 29.999, 30, 30.5]).value
    assert found == pytest.approx(stats.poisson(20).sf([-1, 0, 29, 30, 30]), rel=1e-12)


LAWS = [Normal(3, 2), Gamma(0.5, 4), Poisson(2), NegativeBinomial(2, 0.4), Uniform(-1, 3)]


@given(st.sampled_from(LAWS), st.integers(1, 60), st.lists(st.floats(-1e3, 1e4), min_size=1))
def test_tails_fall_and_lie_within_their_intervals(law, terms, levels):
    found = tail_probability(law, terms=terms, threshold=sorted(levels))
    assert np.all(np.diff(found.value) <= 1e-15)
    assert np.all((found.low >= 0) & (found.high <= 1))
    assert covers(found, found.value)


def test_a_sum_without_a_closed_form_names_another_method():
    with pytest.raises(ValueError, match=r"closed form.*'simulation'"):
        tail_probability(
            Discrete([0, 1, 2**0.5], [0.5, 0.3, 0.2]), terms=9, threshold=7, method="exact"
        )
