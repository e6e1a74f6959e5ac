"""What is scored: which periods, which rules, and which measures."""

from typing import Any

import numpy as np
import scipy

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand import MIN_PERIODS
from safestock.planning._policies import Batch

RULES = ("safestock", "textbook")
# What is added to the textbook's safety factor: first nothing, for the rule itself; then a ladder,
# fine near 0, on which to find the stock that it needs for our service.
EXTRA_SAFETY = np.append(0, np.sinh(np.linspace(-2.8, 4.8, 59)))[:, None]
ROWS = 1 + len(EXTRA_SAFETY)
SUMS = ("windows", "promised", "covered", "demand", "selling", "unfilled", "stock", "loss", "waste")
_ROUNDING = 1e-9  # a shortage below this share of demand is the noise of float sums


def first_origin(periods: int) -> int:
    """Where the last third starts: sooner gives more windows, but plans with less to go on."""
    return min(max(2 * periods // 3, MIN_PERIODS), periods - 1)


class Score:
    """Running sums for each item of a batch. Rows are our policy, and the textbook's ladder."""

    def __init__(self, batch: Batch) -> None:
        count = len(batch.sales.amounts)
        self.sums = np.zeros((ROWS, len(SUMS), count))
        self._target, self._review = batch.targets.service, batch.targets.review
        spread = np.nanstd(batch.sales.amounts, axis=1)
        self._scale = 1 / np.where(spread > 0, spread, np.inf)
        self._demand = np.zeros(count)
        self._unfilled, self._stock, self._worst, self._waste = np.zeros((4, ROWS, count))

    def record(
        self, net: Floats, demand: Floats, counts: Mask, waste: Floats | None = None
    ) -> None:
        """Add to the review cycle a period whose `demand` left each rule with the `net` stock."""
        net, demand = np.where(counts, net, 0), np.where(counts, demand, 0)
        self._demand += demand
        self._unfilled += np.clip(-net, 0, demand)
        self._stock += np.maximum(net, 0)
        self._worst = np.maximum(self._worst, -net)
        if waste is not None:
            self._waste += waste * counts

    def close(self, net: Floats, ends: Mask) -> None:
        """End these items' cycles. One with a missing period is not scored."""
        short, demand = self._worst, self._demand
        loss = (self._target * short + (1 - self._target) * np.maximum(net, 0)) * self._scale
        met, stock = short <= _ROUNDING * demand, self._stock / self._review
        parts: list[Any] = [1, self._target, met, demand, demand > 0, self._unfilled, stock, loss]
        parts.append(self._waste / self._review)
        scored = ends & ~np.isnan(demand + net[0])
        for index, part in enumerate(parts):
            self.sums[:, index] += np.where(scored, part, 0)
        for running in (self._demand, self._unfilled, self._stock, self._worst, self._waste):
            running[..., ends] = 0


def measures(sums: Floats, with_waste: bool = False) -> dict[str, Floats]:
    windows, promised, covered, demand, selling, unfilled, stock, loss, waste = sums
    scored = np.where(windows > 0, windows, np.nan)
    return {
        "windows": windows.astype(np.int64),
        "promised": promised / scored,
        "in_stock": covered / scored,
        "fill_rate": 1 - unfilled / np.where(demand > 0, demand, scored),
        "mean_stock": stock / scored,
        **({"mean_waste": waste / scored} if with_waste else {}),
        "quantile_loss": loss / scored,
        "demand": demand,
        "windows_with_demand": selling.astype(np.int64),
    }


def stock_at_equal_service(totals: Floats, measure: str) -> float:
    """The least that the textbook rule holds for our service; infinite if it never gets there."""
    found = measures(totals.T)
    ours, service, stock = found[measure][0], found[measure][2:], found["mean_stock"][2:]
    if not len(enough := np.flatnonzero(service >= ours)):
        return np.inf
    rungs = slice(max(enough[0] - 1, 0), enough[0] + 1)
    # Stock is nearly straight in the normal score of the service.
    scores = scipy.special.ndtri(np.clip([ours, *service[rungs]], _ROUNDING, 1 - _ROUNDING))
    return float(np.interp(scores[0], scores[1:], stock[rungs]))
