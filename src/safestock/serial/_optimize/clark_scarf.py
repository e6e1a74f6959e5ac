"""Optimal levels of a line without capacity limits, stage by stage (Clark and Scarf, 1960)."""

import math

import numpy as np

from safestock._engine import FloatArray
from safestock.laws._internal import on_grid, point_beyond
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import costs_of

# The grid then adds less than 1e-4 to the variance of demand, as a share.
_CELLS_PER_SPREAD = 48
# A tenth of a second; beyond it the general search, with its coarser cells, takes over.
_MAX_WORK = 3e8


def clark_scarf_levels(network: Network) -> FloatArray | None:
    """The cheapest levels under a shortage cost; None where the decomposition does not apply."""
    demand, holding = network.demand, costs_of(network)
    if not network.is_line or np.isfinite(network.capacities).any() or demand.tilt_limit == 0:
        return None
    penalty = (network.shortage_cost or 0) + holding.sum()
    if holding.min() < 1e-9 * penalty:
        return None
    unit = network.step or network.spread / _CELLS_PER_SPREAD
    largest = point_beyond(demand, 1e-8 * holding.min() / penalty)
    taps, periods = math.ceil(largest / unit) + 2, int(network.reach[1][-1])
    if (taps * periods) ** 2 > _MAX_WORK:
        return None

    pmf = on_grid(demand, unit, taps)
    # What one more cell of echelon stock saves, for stock 0, 1, ...; below 0 it saves `penalty`.
    saving, levels = np.zeros(1), []
    shortage = np.append(np.cumsum(pmf[:0:-1])[::-1], 0.0)
    for stage, cost in enumerate(holding.tolist()):
        for _ in range(network.lead_times[stage] + (stage > 0)):
            saving = np.convolve(saving, pmf)
            saving[:taps] += penalty * shortage
        saving, penalty = np.append(saving, 0.0) - cost, penalty - cost
        level = int(np.argmax(saving <= 1e-12 * cost))
        if network.step or not level:
            levels.append(float(level))
        else:  # each saving belongs to the middle of its cell
            levels.append(level - 0.5 + saving[level - 1] / (saving[level - 1] - saving[level]))
        saving = np.maximum(saving[: level + 1], 0)
    return np.minimum.accumulate(levels[::-1])[::-1] * unit
