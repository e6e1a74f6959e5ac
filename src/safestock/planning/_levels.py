"""Order-up-to levels without a capacity limit, for many items at once.

This is `SerialSystem.size` for one stage of infinite capacity, where the stock after demand is
the level less the demand of the protection interval. The lead time may be fractional here.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from safestock.planning._arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Demand:
    """For each item a law that divides evenly over time: negative binomial in lots, or gamma."""

    mean: Floats  # per period; positive
    dispersion: Floats  # variance / mean, above the lot size
    lot: Floats  # 0 for gamma

    def __getitem__(self, items: Indices | Mask) -> "Demand":
        return Demand(self.mean[items], self.dispersion[items], self.lot[items])

    def exceeds(self, level: Floats, periods: Floats, extra: int = 0) -> Floats:
        """P(the demand of `periods` > level); with extra=1, under the size-biased law."""
        chance = np.empty(len(level))
        counted, mean = self.lot > 0, np.maximum(self.mean * periods, 1e-280 * self.dispersion)
        lot, dispersion = self.lot[counted], self.dispersion[counted]
        lots = np.floor(level[counted] / lot) + 1 - extra
        shape = mean[counted] / (dispersion - lot) + extra
        tail = scipy.special.betainc(np.maximum(lots, 1), shape, 1 - lot / dispersion)
        chance[counted] = np.where(lots < 1, 1.0, tail)
        scale = self.dispersion[~counted]
        shape = mean[~counted] / scale + extra
        chance[~counted] = scipy.special.gammaincc(shape, level[~counted] / scale)
        return chance

    def excess(self, level: Floats, periods: Floats) -> Floats:
        """E max(the demand of `periods` - level, 0)."""
        above = self.mean * periods * self.exceeds(level, periods, extra=1)
        return np.maximum(above - level * self.exceeds(level, periods), 0)

    def unfilled(self, level: Floats, cover: Floats) -> Floats:
        """One less the fill rate."""
        short = self.excess(level, cover) - self.excess(level, cover - 1)
        return np.clip(short / self.mean, 0, 1)


def order_up_to(
    demand: Demand, cover: Floats, target: Floats, by_fill_rate: Mask, whole: Mask
) -> Floats:
    """The least level that meets each target: whole lots or units, where demand is so."""
    step = np.where(demand.lot > 0, demand.lot, whole)

    def enough(level: Floats, items: Indices) -> Mask:
        failure = np.empty(len(items))
        fill = by_fill_rate[items]
        for which, measure in ((fill, Demand.unfilled), (~fill, Demand.exceeds)):
            if len(some := items[which]):
                failure[which] = measure(demand[some], level[which], cover[some])
        return failure <= 1 - target[items]

    def rounded(level: Floats, items: Indices) -> Floats:
        unit = step[items]
        return np.where(unit > 0, np.floor(level / np.maximum(unit, 1)) * unit, level)

    items = np.arange(len(cover))
    mean = demand.mean * cover
    low, high = -step, rounded(mean + 3 * np.sqrt(mean * demand.dispersion), items) + step
    while len(items := items[~enough(high[items], items)]):
        low[items], high[items] = high[items], 2 * high[items]
    tolerance = np.maximum(step, 1e-10 * high)
    while len(items := np.flatnonzero(high - low > tolerance)):
        middle = rounded((low[items] + high[items]) / 2, items)
        met = enough(middle, items)
        high[items[met]], low[items[~met]] = middle[met], middle[~met]
    return high


def textbook_level(
    history: Floats, cover: Floats, lead_time_variance: Floats | float, target: Floats
) -> Floats:
    """The normal formula on the whole history, rounded up where demand is whole."""
    seen = ~np.isnan(history)
    amounts, count = np.where(seen, history, 0.0), seen.sum(axis=1)
    mean = amounts.sum(axis=1) / np.maximum(count, 1)
    variance = ((amounts - mean[:, None]) ** 2 * seen).sum(axis=1) / np.maximum(count - 1, 1)
    spread = np.sqrt(cover * variance + mean**2 * lead_time_variance)
    level = np.maximum(cover * mean + scipy.special.ndtri(target) * spread, 0)
    whole = np.all(amounts == np.rint(amounts), axis=1)
    return np.asarray(np.where(whole, np.ceil(np.round(level, 9)), level))
