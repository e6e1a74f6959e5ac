"""What is scored: which periods, and which measures."""

from typing import Any

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand import MIN_PERIODS
from safestock.planning._policies import Batch

RULES = ("safestock", "textbook")
SUMS = ("windows", "promised", "covered", "demand", "unfilled", "stock", "loss")
_ROUNDING = 1e-9  # a shortage below this share of demand is the noise of float sums


def first_origin(periods: int) -> int:
    """Where the last third starts: sooner gives more windows, but plans with less to go on."""
    return min(max(2 * periods // 3, MIN_PERIODS), periods - 1)


class Score:
    """Running sums, for both rules and each item of a batch."""

    def __init__(self, batch: Batch) -> None:
        self.sums = np.zeros((len(RULES), len(SUMS), len(batch.sales.amounts)))
        self._target = batch.targets.service
        spread = np.nanstd(batch.sales.amounts, axis=1)
        self._scale = 1 / np.where(spread > 0, spread, np.inf)

    def add(self, net: Floats, demand: Floats, scored: Mask) -> None:
        """Count a period whose `demand` left each rule with the `net` stock."""
        short, stock = np.maximum(-net, 0), np.maximum(net, 0)
        loss = (self._target * short + (1 - self._target) * stock) * self._scale
        met = short <= _ROUNDING * demand
        parts: list[Any] = [1, self._target, met, demand, np.minimum(short, demand), stock, loss]
        for index, part in enumerate(parts):
            self.sums[:, index] += np.where(scored, part, 0)


def measures(sums: Floats) -> dict[str, Floats]:
    windows, promised, covered, demand, unfilled, stock, loss = sums
    scored = np.where(windows > 0, windows, np.nan)
    return {
        "windows": windows.astype(np.int64),
        "promised": promised / scored,
        "in_stock": covered / scored,
        "fill_rate": 1 - unfilled / np.where(demand > 0, demand, scored),
        "mean_stock": stock / scored,
        "quantile_loss": loss / scored,
    }
