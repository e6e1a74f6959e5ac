"""The service that packs and minimum orders add, as they leave the stock above its level."""

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import Forecast
from safestock.planning._policies._interval import Intervals
from safestock.planning._policies._targets import Targets

_CELLS = 32  # of surplus; exact for orders of up to this many lots, and each costs a tail sum
_NEGLIGIBLE = 1e-9  # mixed into the chain, which a constant demand would split into cycles


def risks(
    forecast: Forecast, targets: Targets, items: Indices, coming: Intervals, levels: Floats
) -> Floats:
    """For these items, the share of demand unfilled and the chance of a shortage."""
    found = np.array([coming.unfilled(levels), coming.short(levels)])
    if len(rows := np.flatnonzero(targets.rules.least[items] > 0)):
        surplus, chances = _surplus(forecast, targets, items[rows], coming[rows])
        row, cell = np.nonzero(chances)
        each, stocks = coming[rows[row]], levels[rows[row]] + surplus[row, cell]
        for total, risk in zip(found, (each.unfilled(stocks), each.short(stocks)), strict=True):
            total[rows] = np.bincount(row, chances[row, cell] * risk)
    return found


def _surplus(
    forecast: Forecast, targets: Targets, items: Indices, coming: Intervals
) -> tuple[Floats, Floats]:
    """The long-run law of the stock position above the level, just after a review."""
    pack, least = targets.rules.pack[items], targets.rules.least[items]
    whole = forecast.whole[items] & (pack % 1 == 0) & (least % 1 == 0)
    # Positions differ by multiples of a step that divides both the demands and the orders.
    amounts = np.array([forecast.step[items], pack, least])
    amounts[0] = np.where(forecast.is_constant[items], forecast.means[items, 0], amounts[0])
    step = np.gcd.reduce(np.where(whole, amounts, 0).astype(np.int64))
    cell = np.maximum(step, least / _CELLS)[:, None]
    cells = np.arange(_CELLS)
    in_least, in_pack = (np.maximum(np.rint(x[:, None] / cell), 1) for x in (least, pack))

    # Demand per review, on the cells, with its mean kept.
    mean = coming.expected * targets.review[items] / targets.cover[items]
    excess = forecast.law(items[:, None], mean[:, None]).excess(
        cell * np.arange(-1, 2 * _CELLS + 1)
    )
    sells = np.maximum(np.diff(excess, 2) / cell, 0)
    # From cell i to j without an order, or with the least one; a larger one is rounded to packs.
    drop = cells[:, None] - cells
    moves = np.where(drop >= 0, sells[:, np.abs(drop)], 0)
    with_order = np.maximum(drop + in_least[:, :, None].astype(int), 0)
    moves += sells[np.arange(len(items))[:, None, None], with_order]
    moves *= (cells < in_least)[:, None, :] * (1 - _NEGLIGIBLE)
    rounded = (cells < in_pack) / in_pack
    # The chain starts afresh at each larger order, so its law is that of the visits in between.
    visits = np.linalg.solve(np.eye(_CELLS) - moves.transpose(0, 2, 1), rounded[:, :, None])[..., 0]
    visits *= cells < in_least
    surplus = cell * cells + (cell - step[:, None]) / 2
    return surplus, visits / visits.sum(axis=1, keepdims=True)
