"""Demand that can be zero, policies with s = S, and measures that are nil."""

import numpy as np
import pytest

from safestock import Gamma, Normal, ReorderSystem
from safestock.reorder import Horizon

STOCKOUT = "stockout_probability"
clipped = pytest.mark.filterwarnings("ignore:demand Normal")


@clipped
@pytest.mark.parametrize(
    ("method", "lead_time"),
    [("simulation", 2), ("simulation", [0, 3]), ("fu_hu", 2), ("spa_right", 2), ("phantom", 2)],
    ids=str,
)
def test_a_stockout_gradient_counts_periods_without_demand(method, lead_time):
    system = ReorderSystem(Normal(3, 4), reorder_point=5, order_up_to=12, lead_time=lead_time)
    wrt = ["reorder_point", "shift"]
    truth = system.gradient(STOCKOUT, wrt=wrt, method="exact").value
    n = 2_000_000 if method == "simulation" else 500_000
    found = system.gradient(STOCKOUT, wrt=wrt, method=method, n=n, rng=1)
    assert np.all(np.abs(found.value - truth) < 4 * found.stderr)
    assert found.stderr[1] < 0.02 * abs(truth[1])


@clipped
def test_so_does_one_over_a_horizon():
    """Nothing arrives in two periods, so they end short if D1 > S and if D1 + D2 > S."""
    demand, level = Normal(1, 4), 3.0
    system = ReorderSystem(demand, reorder_point=1, order_up_to=level, lead_time=5)
    x = (np.arange(1000) + 0.5) * level / 1000
    both_positive = level * np.mean(demand.pdf(x) * demand.pdf(level - x))
    truth = -(demand.pdf(level) * (1 + 2 * demand.cdf(0.0)) + both_positive) / 2
    found = system.gradient(STOCKOUT, wrt="shift", horizon=2, n=400_000, rng=1)
    assert abs(found.value[0] - truth) < 4 * found.stderr[0] < 0.05 * abs(truth)


@pytest.mark.parametrize("shape", [1.2, 1.5, 2])
def test_the_reorder_point_has_no_slope_where_small_demands_have_no_density(shape):
    system = ReorderSystem(Gamma(shape, 5), reorder_point=27, order_up_to=27, lead_time=[0, 1, 5])
    for method, options in (("exact", {}), ("simulation", {"n": 1000, "rng": 1})):
        slopes = system.gradient("backlog", method=method, **options).value
        assert abs(slopes[0]) < 1e-12 * abs(slopes[1])


@pytest.mark.parametrize(
    ("levels", "horizon"),
    [((-50, -20), None), ((15, 27), Horizon(3, initial_stock=-5)), ((-80, 27), 1)],
)
def test_evaluate_does_not_wait_for_a_measure_that_is_all_but_nil(levels, horizon):
    system = ReorderSystem(Gamma(2, 5), reorder_point=levels[0], order_up_to=levels[1], lead_time=2)
    result = system.evaluate(method="simulation", horizon=horizon, rng=1)
    assert min(result.fill_rate.value, result.order_rate.value) < 1e-4
    assert result.fill_rate.n < 20_000_000
