"""The compiled simulation behind an objective, against the exact method."""

import math

import numpy as np
import pytest
from scipy import stats

from safestock import Gamma, Normal, Poisson, ReorderSystem, SupplierQueue, UnstableSystemError

COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 30}
QUEUE = SupplierQueue([1, 2, 5], servers=1)
STORES = {
    "smooth": (ReorderSystem(Gamma(2, 2), lead_time=[0, 1, 5], **COSTS), [12.5, 30]),
    "lumpy": (ReorderSystem(Gamma(0.7, 6), lead_time=2, **COSTS), [12, 25]),
    "steady": (ReorderSystem(Normal(10, 1), lead_time=1, **COSTS), [15, 45]),
    "queue": (ReorderSystem(Gamma(2, 2), lead_time=QUEUE, **COSTS), [20, 32]),
    "whole": (ReorderSystem(Poisson(4), lead_time=[0, 1, 5], **COSTS), [12, 30]),
    "whole queue": (ReorderSystem(Poisson(4), lead_time=QUEUE, **COSTS), [20, 33]),
}
SEEDS = 16


@pytest.mark.parametrize("measure", ["cost", "fill_rate", "in_stock_probability"])
@pytest.mark.parametrize("name", STORES)
def test_values_and_gradients_are_unbiased(name, measure):
    store, x = STORES[name]
    runs = [
        np.append(*store.objective(measure, method="simulation", n=50_000, rng=seed)(x))
        for seed in range(SEEDS)
    ]
    truth = np.append(*store.objective(measure, method="exact")(x))
    # Five standard errors, beside the exact method's own for a queue.
    allowed = 5 * np.std(runs, axis=0, ddof=1) / SEEDS**0.5 + 1e-4 * np.abs(truth)
    assert np.all(np.abs(np.mean(runs, axis=0) - truth) <= allowed)


def test_a_gap_that_overloads_the_supplier_is_impossible():
    store = STORES["whole queue"][0]
    f = store.objective(method="simulation", n=5000, rng=0)
    gaps = np.arange(16)
    values = f.values(np.column_stack([40 - gaps, 0 * gaps + 40]))
    # A cycle goes on for as long as its demand is within the gap.
    cycles = 1 + stats.poisson.cdf(gaps[:, None], 4 * np.arange(1, 40)).sum(axis=1)
    np.testing.assert_array_equal(np.isinf(values), cycles < np.mean([1, 2, 5]))
    with pytest.raises(UnstableSystemError, match="supplier's load"):
        f([39, 40])


@pytest.mark.parametrize("name", ["smooth", "whole"])
def test_any_kind_of_point_meets_the_same_numbers(name):
    f = STORES[name][0].objective(method="simulation", n=5000, rng=0)
    assert f(np.array([12, 30], dtype=np.float32))[0] == f([np.int64(12), 30])[0] == f([12, 30])[0]
    value, gradient = f([31, 30])
    assert (value, gradient[0]) == (f([30, 30])[0], 0)
    assert math.isfinite(gradient[1])
