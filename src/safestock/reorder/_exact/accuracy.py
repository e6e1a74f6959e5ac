"""What an error is measured against, and how much of it is rounding."""

from collections.abc import Sequence

import numpy as np

from safestock._engine import FloatArray
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import SHARES
from safestock.reorder._problem.renewal import NOISE


def error_scales(case: Case, measures: Sequence[str], values: FloatArray) -> FloatArray:
    """Return what errors are measured against: the value itself, unless that is nearly nil."""
    setting = case.setting
    sizes = np.abs(values)
    floors = np.ones(len(measures))
    for i, measure in enumerate(measures):
        if measure in SHARES:
            sizes[0, i] = min(sizes[0, i], abs(1 - values[0, i]))
        else:
            stock = measure in ("on_hand", "backlog")
            floors[i] = setting.demand.mean if stock else sizes[0, i] + 1e-300
    # The transform's noise is absolute, so a tiny value cannot be held to a relative error.
    sizes[0] = np.maximum(sizes[0], 1e-3 * floors)
    sizes[1:] = np.maximum(sizes[1:], 0.03 * floors / (setting.demand.mean + setting.spread))
    return sizes


def rounding_errors(
    case: Case, measures: Sequence[str], values: FloatArray, top: float
) -> FloatArray:
    """Bound the transform's noise, which the sums that lead to stock levels magnify."""
    setting, level = case.setting, case.order_up_to
    costs, mean = setting.costs, setting.demand.mean
    reach = top + setting.cover
    curved = costs.curve([level - top, level]).sum() * 5 if costs.curve else 0.0
    sizes = {
        "cost": reach * (costs.holding + costs.shortage + costs.unit_short) + curved,
        "fill_rate": 1 + 0.1 * reach / mean,
        "unfilled_fraction": 1 + 0.1 * reach / mean,
        "on_hand": reach,
        "backlog": reach,
    }
    noise: FloatArray = (
        10 * NOISE * (np.abs(values) + [sizes.get(measure, 1.0) for measure in measures])
    )
    noise[1:] = np.maximum(10 * NOISE * np.abs(values[1:]), noise[0] / setting.spread)
    return noise
