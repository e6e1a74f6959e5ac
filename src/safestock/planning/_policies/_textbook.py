"""The textbook rule that plans are compared with. It takes the whole history at face value."""

from dataclasses import dataclass

import numpy as np
import scipy

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand import Sales
from safestock.planning._policies._targets import Targets

_DECIMALS = 9  # kept before rounding up, so that a float's last bit does not add a unit


@dataclass(frozen=True)
class Textbook:
    mean: Floats  # over the protection interval
    sd: Floats
    safety_factor: Floats
    lot: Floats  # the economic order quantity; 0 without a set-up cost
    whole: Mask

    @classmethod
    def of(cls, sales: Sales, targets: Targets) -> "Textbook":
        seen = ~np.isnan(sales.amounts)
        amounts, count = np.where(seen, sales.amounts, 0.0), seen.sum(axis=1)
        mean = amounts.sum(axis=1) / np.maximum(count, 1)
        variance = ((amounts - mean[:, None]) ** 2 * seen).sum(axis=1) / np.maximum(count - 1, 1)
        sd = np.sqrt(targets.protected * variance + mean**2 * targets.lead_time_variance)
        whole = np.all(amounts == np.rint(amounts), axis=1)
        lot = np.sqrt(2 * targets.cost_ratio * mean)
        factor = scipy.special.ndtri(targets.service)
        lot = np.where(whole, np.rint(lot), lot)
        return cls(targets.protected * mean, sd, factor, lot, whole)

    def level(self, extra: Floats | float = 0.0) -> Floats:
        """The normal formula with an `extra` safety factor, rounded up where demand is whole."""
        level = np.maximum(self.mean + (self.safety_factor + extra) * self.sd, 0)
        return np.asarray(np.where(self.whole, np.ceil(np.round(level, _DECIMALS)), level))
