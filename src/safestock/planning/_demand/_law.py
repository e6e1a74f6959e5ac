"""The law of demand over a span of time, for many items at once."""

from dataclasses import dataclass

import numpy as np
import scipy

from safestock.laws import Discrete, Gamma, Law, NegativeBinomial
from safestock.laws._special import upper_gamma
from safestock.planning._arrays import Floats

_LEAST_SHAPE = 1e-280  # stands for the shape of no time at all, as SciPy needs a positive one
_ROUNDING = 1e-12  # by which a sum of constant demands may pass the level that equals it


@dataclass(frozen=True)
class Demand:
    """Laws that divide evenly over time: negative binomial in lots, gamma, or a constant.

    The fields broadcast against each other, and against the levels.
    """

    mean: Floats
    dispersion: Floats  # variance / mean, above the lot size; 0 for a constant
    lot: Floats  # 0 unless negative binomial

    def law(self, item: int) -> tuple[Law, float]:
        """One item's law, and its unit: a lot or the mean, whatever unit the user counts in."""
        mean, dispersion, lot = (float(x[item]) for x in (self.mean, self.dispersion, self.lot))
        if lot:
            return NegativeBinomial(mean / (dispersion - lot), lot / dispersion), lot
        if dispersion:
            return Gamma(mean / dispersion, dispersion / mean), mean
        return Discrete([1], [1]), mean

    def exceeds(self, level: Floats, extra: int = 0) -> Floats:
        """P(demand > level); with extra=1, under the size-biased law."""
        level, mean, dispersion, lots = np.broadcast_arrays(
            level, self.mean, self.dispersion, self.lot
        )
        chance = (mean * (1 - _ROUNDING) > level).astype(float)
        if (which := lots > 0).any():
            lot, spread = lots[which], dispersion[which]
            count = np.floor(level[which] / lot) + 1 - extra
            shape = np.maximum(mean[which] / (spread - lot), _LEAST_SHAPE) + extra
            tail = scipy.special.betainc(np.maximum(count, 1), shape, 1 - lot / spread)
            chance[which] = np.where(count < 1, 1.0, tail)
        if (which := ~which & (dispersion > 0)).any():
            scale = dispersion[which]
            shape = np.maximum(mean[which] / scale, _LEAST_SHAPE) + extra
            chance[which] = upper_gamma(shape, np.maximum(level[which], 0) / scale)
        return np.asarray(chance)

    def excess(self, level: Floats) -> Floats:
        """E max(demand - level, 0)."""
        above = self.mean * self.exceeds(level, extra=1)
        return np.maximum(above - level * self.exceeds(level), 0)
