"""The demand model: a recent level, a weekday profile, and a spread taken from past errors.

Every item is fitted by itself, so its plan does not depend on what else is in the file; the
arrays hold many items only for speed. They are items x periods, with NaN for a missing period.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from safestock.planning._arrays import Floats, Indices, Mask

MIN_PERIODS = 2
MEMORY = 1000  # periods used; 0.5 ** -MEMORY must also fit a float
_SMOOTHING = (0.003, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)
_FORGETTING = 0.01  # of old errors, per period with demand
_PROFILE_FORGETTING = 0.005  # per day
_PRIOR_SALE = 0.5  # of a typical sale, so that a quiet spell does not take the level to zero
_PRIOR_WINDOWS = 20  # the weight of one-period errors against those over whole intervals
_WIDENING = 4  # a variance with k degrees of freedom grows by 1 + 4 / k, about as Student's t asks
_WEEKDAY_SIGNIFICANCE = 0.01
_MOST_LOTS = 300  # per period; a gamma law is then as good as counts, and far quicker
_TINY = 1e-300


@dataclass(frozen=True)
class Forecast:
    """For each item, the law of its coming demand."""

    rate: Floats  # the mean per period, over a whole week
    profile: Floats  # items x 7: each weekday's mean as a multiple of the rate
    dispersion: Floats  # variance / mean of the demand over the protection interval
    lot: Floats  # demand is a negative binomial number of these; 0 where it is gamma
    whole: Mask  # demand comes in whole units
    selling: Floats  # the share of periods with demand
    size_variation: Floats  # the squared coefficient of variation of those demands

    @property
    def has_profile(self) -> Mask:
        return np.asarray(np.any(self.profile != 1, axis=1))

    def mean(self, cover: Floats | float, weekdays: Indices | None) -> Floats:
        """The mean per period over the next `cover` periods, which cycle through `weekdays`."""
        if weekdays is None:
            return self.rate
        rounds, rest = np.divmod(np.reshape(cover, (-1, 1)), len(weekdays))
        days = rounds + np.clip(rest - np.arange(len(weekdays)), 0, 1)
        factor = (self.profile[:, weekdays] * days).sum(axis=1) / cover
        return np.where(self.has_profile, self.rate * factor, self.rate)


def forecast(demand: Floats, window: int, weekdays: Indices | None = None) -> Forecast:
    """Fit each item for a protection interval of `window` periods."""
    demand = np.ascontiguousarray(demand[:, -MEMORY:])
    seen = ~np.isnan(demand)
    amounts = np.where(seen, demand, 0.0)
    sales = np.count_nonzero(amounts, axis=1)
    size = np.where(sales > 0, amounts.sum(axis=1) / np.maximum(sales, 1), 1.0)
    selling = sales / np.maximum(seen.sum(axis=1), 1)
    scaled = amounts / size[:, None]  # in typical sales, so that the unit does not matter

    profile, exposure = np.ones((len(demand), 7)), seen.astype(float)
    if weekdays is not None:
        weekdays = weekdays[-demand.shape[1] :]
        profile = _weekday_profile(scaled, seen, weekdays)
        exposure *= profile[:, weekdays]
    # A new item's pace is that since its first sale.
    on_sale = np.count_nonzero(seen & np.logical_or.accumulate(amounts > 0, axis=1), axis=1)
    pace = np.where(sales > 1, sales / np.maximum(on_sale, 1), selling)
    rate, dispersion, freedom = _smooth(*_close_gaps(scaled, exposure), window, pace)
    rate, dispersion = np.where(sales > 0, rate * size, 0.0), dispersion * size

    variation = (scaled**2).sum(axis=1) / np.maximum(sales, 1) - 1
    whole = np.all(amounts == np.rint(amounts), axis=1)
    lot = _lot_size(amounts, sales) * whole
    doubt = _WIDENING / freedom
    # Demand that is steadier than Poisson counts keeps its narrow spread.
    steady = (selling > 0.9) & (dispersion * (1 + doubt) ** 2 < 0.8 * lot)
    unit = np.where(steady, 0.0, lot)
    # Counts spread by one lot for certain; only the excess over that is an estimate.
    dispersion += doubt * np.maximum(dispersion - unit, 0)
    floor = np.maximum(unit * (1 + doubt), size * (1 - selling))
    # A few equal demands do not show that demand is constant.
    dispersion = np.maximum(dispersion, np.maximum(floor, rate * window * (2 / freedom**2) ** 2))
    counted = (unit > 0) & (np.maximum(rate, dispersion) <= _MOST_LOTS * lot)
    return Forecast(rate, profile, dispersion, lot * counted, whole, selling, variation)


def _lot_size(amounts: Floats, sales: Indices) -> Floats:
    """The common divisor of the demands, where there are too many for it to be a coincidence."""
    lot = np.ones(len(amounts))
    possible = np.flatnonzero((sales > 0) & ~np.any(amounts == 1, axis=1))
    divisor = np.maximum(np.gcd.reduce(amounts[possible].astype(np.int64), axis=1), 1)
    lot[possible] = np.where(sales[possible] * np.log(divisor) > math.log(1000), divisor, 1)
    return lot


def _weekday_profile(amounts: Floats, seen: Mask, weekdays: Indices) -> Floats:
    """Weekday means over the overall mean, shrunk by the F statistic; 1 unless it is clear."""

    membership = (weekdays[:, None] == np.arange(7)).astype(float)

    def by_weekday(values: Floats) -> Floats:
        return np.asarray(values @ membership)

    # Dividing by the level around each week keeps a trend or a shift from passing as noise.
    weeks = np.arange(0, amounts.shape[1], 4 * len(np.unique(weekdays)))
    lengths = np.diff(weeks, append=amounts.shape[1])
    local = np.add.reduceat(amounts, weeks, axis=1) / np.maximum(
        np.add.reduceat(seen, weeks, axis=1, dtype=float), 1
    )
    level = np.repeat(local, lengths, axis=1) * seen
    expected = by_weekday(level)
    ratios = np.where(expected > 0, by_weekday(amounts) / (expected + _TINY), 1.0)
    days = np.count_nonzero(expected, axis=1)
    spare = np.count_nonzero(level, axis=1) - days - np.count_nonzero(local, axis=1) + 1
    between = (expected * (ratios - 1) ** 2).sum(axis=1) / np.maximum(days - 1, 1)
    residuals = (amounts - level * ratios[:, weekdays]) ** 2 / (level + _TINY)
    within = residuals.sum(axis=1) / np.maximum(spare, 1)
    statistic = between / (within + 1e-9)
    chance = scipy.special.fdtrc(np.maximum(days - 1, 1), np.maximum(spare, 1), statistic)
    clear = (chance < _WEEKDAY_SIGNIFICANCE) & (spare >= 5)
    recency = np.exp(-_PROFILE_FORGETTING * np.arange(amounts.shape[1])[::-1])
    ratios = (by_weekday(amounts * recency) + _TINY) / (by_weekday(level * recency) + _TINY)
    weight = np.where(clear, 1 - 1 / np.maximum(statistic, 1), 0.0)
    return np.maximum(1 + weight[:, None] * (ratios - 1), 0.02)


def _close_gaps(amounts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Move each item's missing periods to the start, where they carry no weight."""
    if exposure.all():
        return amounts, exposure
    order = np.argsort(exposure > 0, axis=1, kind="stable")
    return np.take_along_axis(amounts, order, 1), np.take_along_axis(exposure, order, 1)


def _smooth(
    amounts: Floats, exposure: Floats, window: int, selling: Floats
) -> tuple[Floats, Floats, Floats]:
    """The level, the dispersion over `window` periods, and its degrees of freedom.

    Each smoothing weight forecasts every period from those before it. The weights' levels are
    averaged by how well they did, and their disagreement counts as spread.
    """
    periods = amounts.shape[1]
    history = np.cumsum(exposure > 0, axis=1)[:, :-1]
    # An error counts less if it is old, or if its forecast had little to go on.
    age = np.outer(selling, np.arange(periods - 2, -1, -1))
    weight = np.exp(-_FORGETTING * age) * history / (history + 3)
    ends = np.minimum(np.arange(1, periods) + window, periods)
    window_weight = weight * (ends - np.arange(1, periods)) / window

    def over_windows(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=1)
        return sums[:, ends - 1] - sums[:, :-1]

    actual, window_actual = amounts[:, 1:], over_windows(amounts)
    window_exposure = over_windows(exposure)
    windows = _effective_count(window_weight) / window
    trust = windows / (windows + _PRIOR_WINDOWS)
    weighted_actual = weight * actual
    perfect = _dot(weight, scipy.special.xlogy(actual, actual) - actual)

    prior = _PRIOR_SALE * np.sqrt(1 - selling)[:, None]  # none for an item that always sells
    levels, dispersions, deviances = np.empty((3, len(_SMOOTHING), len(amounts)))
    for row, smoothing in enumerate(_SMOOTHING):
        growth = (1 - smoothing) ** -np.arange(periods)
        total = np.cumsum(amounts * growth, axis=1) / growth
        span = np.cumsum(exposure * growth, axis=1) / growth + 1e-9
        level = (total + prior / (1 + total)) / span
        one, whole = level[:, :-1] * exposure[:, 1:] + _TINY, level[:, :-1] * window_exposure
        # Independent periods would add their errors, plus the error of the level that they share.
        independent = _dispersion(actual, one, weight) * (
            1 + (window - 1) / ((2 - smoothing) * np.maximum(span[:, -1], 1))
        )
        measured = _dispersion(window_actual, whole, window_weight)
        levels[row] = level[:, -1]
        dispersions[row] = trust * measured + (1 - trust) * independent
        deviances[row] = perfect + _dot(weight, one) - _dot(weighted_actual, np.log(one))

    errors = _effective_count(weight)
    # Half the usual log-likelihood, as the future may drift more than the past did; and a prior
    # that favours a memory of about ten sales.
    evidence = -errors / 4 * np.log(np.maximum(deviances, 1e-9))
    evidence -= np.log(np.outer(_SMOOTHING, 10 / np.maximum(selling, 0.03))) ** 2 / 2
    shares = np.exp(evidence - evidence.max(axis=0))
    shares /= shares.sum(axis=0)
    rate = (shares * levels).sum(axis=0)
    variance = (shares * (dispersions * levels + window * (levels - rate) ** 2)).sum(axis=0)
    freedom = 4 + np.minimum(errors / 2, _dot(weight, (actual > 0).astype(float)))
    return rate, variance / rate, freedom


def _dispersion(actual: Floats, expected: Floats, weight: Floats) -> Floats:
    return _dot(weight, (actual - expected) ** 2) / (_dot(weight, expected) + _TINY)


def _effective_count(weight: Floats) -> Floats:
    count: Floats = weight.sum(axis=1) ** 2 / (_dot(weight, weight) + _TINY)
    return count


def _dot(first: Floats, second: Floats) -> Floats:
    sums: Floats = np.einsum("ij,ij->i", first, second)
    return sums
