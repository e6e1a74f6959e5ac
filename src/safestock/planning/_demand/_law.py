"""The law of demand per period, for many items at once."""

from dataclasses import dataclass

import numpy as np
import scipy

from safestock.laws import Gamma, Law, NegativeBinomial
from safestock.planning._arrays import Floats, Indices, Mask

_LEAST_SHAPE = 1e-280  # stands for the shape of no periods at all, as SciPy needs a positive one


@dataclass(frozen=True)
class Demand:
    """For each item a law that divides evenly over time: negative binomial in lots, or gamma."""

    mean: Floats  # per period; the methods need it positive
    dispersion: Floats  # variance / mean, above the lot size
    lot: Floats  # 0 for gamma

    def __getitem__(self, items: Indices | Mask) -> "Demand":
        return Demand(self.mean[items], self.dispersion[items], self.lot[items])

    def law(self, item: int) -> tuple[Law, float]:
        """One item's law, and its unit: a lot or the mean, whatever unit the user counts in."""
        mean, dispersion, lot = (float(x[item]) for x in (self.mean, self.dispersion, self.lot))
        if lot:
            return NegativeBinomial(mean / (dispersion - lot), lot / dispersion), lot
        return Gamma(mean / dispersion, dispersion / mean), mean

    def exceeds(self, level: Floats, periods: Floats, extra: int = 0) -> Floats:
        """P(the demand of `periods` > level); with extra=1, under the size-biased law."""
        chance = np.empty(len(level))
        counted, mean = (
            self.lot > 0,
            np.maximum(self.mean * periods, _LEAST_SHAPE * self.dispersion),
        )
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
