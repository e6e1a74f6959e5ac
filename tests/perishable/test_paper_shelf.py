"""One shelf, against the paper's formulas as printed, in as many digits as they need."""

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad

from safestock.perishable import Shelf

RATES = [(1, 4), (4, 1), (0.001, 0.002), (5 + 1e-9, 5), (5, 6.999), (5, 7.001), (900, 1000)]
RATES += [(5000, 4999.5), (0.001, 600), (600, 0.001)]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(700):
        yield


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


def printed_transform(supply, demand, s):
    root = mp.sqrt((s + supply - demand) ** 2 + 4 * demand * s)
    plus, minus = s + supply - demand, s - supply + demand
    return (root + plus + mp.exp(root) * (root - plus)) / (
        root - minus + mp.exp(root) * (root + minus)
    )


@pytest.mark.parametrize(("supply", "demand"), RATES)
def test_measures_match_corollary_5(supply, demand):
    shelf, a, b = Shelf(supply=supply, demand=demand, shelf_life=1), mp.mpf(supply), mp.mpf(demand)
    lost = b * (a - b) / (a * mp.exp(a - b) - b)
    stock = a * (a + 1) * mp.exp(a) / (a * mp.exp(a) - b * mp.exp(b)) - a / (a - b)
    assert shelf.lost_rate == close(float(lost))
    assert shelf.outdating_rate == close(float(a - b + lost))
    assert shelf.stock == close(float(stock))
    assert shelf.fill_rate == close(float(1 - lost / b))
    assert shelf.age_at_issue == close(float((stock - (a - b + lost)) / (b - lost)))


@pytest.mark.parametrize(("supply", "demand"), RATES)
def test_on_period_matches_theorem_7(supply, demand):
    shelf, a, b = Shelf(supply=supply, demand=demand, shelf_life=1), mp.mpf(supply), mp.mpf(demand)
    for s in (1e-9, 0.3, 50.0, 2 + 30j, 5j):
        assert shelf.on_transform(s) == close(complex(printed_transform(a, b, mp.mpc(s))))
    step = mp.mpf(10) ** -40 * mp.exp(-max(a - b, 0))
    with mp.workdps(1500):
        values = [printed_transform(a, b, k * step) for k in range(4)]
        moments = [mp.difference(values, k) / (-step) ** k for k in (1, 2, 3)]
    assert [shelf.on_moment(k) for k in (1, 2, 3)] == close([float(m) for m in moments])
    assert shelf.on_scv == close(float(moments[1] / moments[0] ** 2 - 1))


def test_balanced_shelf_matches_the_printed_limits():
    shelf = Shelf(supply=7, demand=7, shelf_life=1)
    assert (shelf.lost_rate, shelf.outdating_rate, shelf.stock) == close((7 / 8, 7 / 8, 63 / 16))
    assert [shelf.on_moment(k) for k in (1, 2, 3)] == close([1, 1 + 14 / 3, 15 + 4 * 49 / 5])
    assert shelf.on_transform(0) == 1


def test_passage_transform_matches_proposition_6():
    supply, demand, s, age, r = 3, 2, mp.mpf(0.7), 0.4, mp.mpf(10) ** 30
    q = mp.matrix([[-demand, demand], [r * supply, -r * supply]])
    slope = mp.diag([1, -1 / r]) * (s * mp.eye(2) - q)
    m, hold = mp.expm(slope), r / (s + r)
    start = (hold * m[1, 1] - m[0, 1]) / (m[0, 0] - hold * m[1, 0])
    expected = float((mp.expm(slope * age) * mp.matrix([start, 1]))[0])
    shelf = Shelf(supply=supply / 10, demand=demand / 10, shelf_life=10)
    assert shelf.passage_transform(0.07, 4) == close(expected)


@pytest.mark.parametrize(("supply", "demand"), [*RATES, (5000, 10), (3, 0), (0, 3), (0, 0)])
def test_stock_distribution_has_the_right_mass_and_mean(supply, demand):
    shelf, counts = Shelf(supply=supply, demand=demand, shelf_life=1), np.arange(6000)
    pmf = shelf.stock_pmf(counts)
    assert (pmf.sum(), pmf @ counts) == pytest.approx((1, shelf.stock), rel=1e-10)
    assert pmf[0] == close(shelf.empty_probability)


def test_stock_distribution_matches_corollary_4():
    shelf = Shelf(supply=2, demand=2.5, shelf_life=2)
    for k in (1, 4, 5, 60):
        expected = shelf.empty_probability * 0.8**k * mp.gammainc(k, 0, 5, regularized=True)
        assert shelf.stock_pmf(k) == close(float(expected))
    assert shelf.stock_pmf([-1, 2.5]).tolist() == [0, 0]


@pytest.mark.parametrize(("supply", "demand"), [(1, 3), (3, 1), (2, 2), (400, 1)])
def test_age_density_integrates_to_the_cdf(supply, demand):
    shelf = Shelf(supply=supply, demand=demand, shelf_life=2)
    for age in (1.9, 2):
        area = quad(shelf.age_density, 0, age, epsabs=0)[0]
        assert shelf.age_cdf(age) == pytest.approx(shelf.empty_probability + area, rel=1e-8, abs=0)
    assert shelf.age_cdf([-1, 2, 3]) == pytest.approx([0, 1, 1])
    assert shelf.age_density([-1, 3]).tolist() == [0, 0]
    assert shelf.age_density(2) == close(shelf.outdating_rate)


@pytest.mark.parametrize("deviations", [-6, -0.001, 0, 4.6, 20])
def test_stock_distribution_of_the_largest_shelf(deviations):
    rate = 999_000
    k = int(rate + deviations * rate**0.5)
    with mp.workdps(120):
        expected = (1 - mp.gammainc(k, rate, mp.inf, regularized=True)) / (1 + rate)
    # The logarithms that are summed are near 1e7, so each is rounded by 2e-9.
    found = Shelf(supply=rate, demand=rate, shelf_life=1).stock_pmf(k)
    assert found == pytest.approx(float(expected), rel=1e-8, abs=0)
