"""The textbook rule that plans are compared with. It takes the whole history at face value."""

import numpy as np
import scipy

from safestock.planning._arrays import Floats
from safestock.planning._demand import Sales
from safestock.planning._policies._targets import Targets

_DECIMALS = 9  # kept before rounding up, so that a float's last bit does not add a unit


def textbook_level(sales: Sales, targets: Targets) -> Floats:
    """The normal formula, rounded up where demand is whole."""
    seen = ~np.isnan(sales.amounts)
    amounts, count = np.where(seen, sales.amounts, 0.0), seen.sum(axis=1)
    mean = amounts.sum(axis=1) / np.maximum(count, 1)
    variance = ((amounts - mean[:, None]) ** 2 * seen).sum(axis=1) / np.maximum(count - 1, 1)
    spread = np.sqrt(targets.cover * variance + mean**2 * targets.lead_time_variance)
    level = np.maximum(targets.cover * mean + scipy.special.ndtri(targets.service) * spread, 0)
    whole = np.all(amounts == np.rint(amounts), axis=1)
    return np.asarray(np.where(whole, np.ceil(np.round(level, _DECIMALS)), level))


def textbook_lot(sales: Sales, targets: Targets) -> Floats:
    """The economic order quantity; 0 without a set-up cost."""
    ratio = np.array([(s.setup_cost or 0) / (s.holding_cost or 1) for s in targets.settings])
    recorded = np.count_nonzero(~np.isnan(sales.amounts), axis=1)
    mean = np.nansum(sales.amounts, axis=1) / np.maximum(recorded, 1)
    return np.asarray(np.sqrt(2 * ratio * mean))
