"""The demand model: a recent level, weekdays, a season, and a spread taken from past errors."""

import math

import numpy as np

from safestock._kernels import planning as kernels
from safestock._kernels.planning.lifetime import describe_items
from safestock._kernels.planning.seasons import apply_seasons
from safestock._kernels.planning.weekdays import fit_profiles
from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand._calendar import Calendar
from safestock.planning._demand._forecast import Forecast
from safestock.planning._demand._sales import MEMORY, Sales

_WIDENING = 4  # a variance with k degrees of freedom grows by 1 + 4 / k, about as Student's t asks
_MOST_LOTS = 300  # per period; a gamma law is then as good as counts, and far quicker
# Demand is steadier than counts if it has few zeros and a spread clearly below Poisson's. Looser
# limits save stock on more steady items, but let in Poisson ones that were quiet by chance.
_STEADY_IDLE = 0.1
_STEADY_DISPERSION = 0.8
_CONSTANT_PERIODS = 12  # all alike; counts of any mean do that less than once in 100,000
# An item is given up after a silence of this many years, and periods. Shorter ones are often a
# supplier's failure, and the item returns.
_DEAD_YEARS = 1 / 3
_DEAD_PERIODS = 6
_USUAL_YEAR = 52  # periods, for that rule, where their length is unknown
_CLEAR_SEASON = 9  # chi-squared, from which the season is named; it is used as far as it is shown
_LEAST_YEAR = 2  # periods; fewer cannot show a season


def fit(past: Sales, window: int, horizon: int = 0, by_weekday: Mask | bool = True) -> Forecast:
    """Fit each item for a protection interval of `window` periods, and look `horizon` ahead.

    Where an item is not fitted `by_weekday`, its weekday swings count as spread.
    """
    past = Sales(np.ascontiguousarray(past.amounts[:, -MEMORY:]), past.calendar[-MEMORY:])
    (count, periods), year = past.amounts.shape, past.calendar.open_year
    scaled, facts = np.empty((count, periods)), np.empty((count, 8))
    describe_items(past.amounts, year, scaled, facts)
    launch, silence, recorded, sales, size, variation, lot, alike = facts.T
    exposure, weekly, seasonal = _exposure(scaled, past.calendar, max(window, horizon), by_weekday)
    found = np.tile([0.0, 0.0, 0.0, np.inf, 0.0, 1.0], (count, 1))
    kernels.smoothing.smooth(scaled, exposure, window, found)

    constant = (alike > 0) & (recorded >= _CONSTANT_PERIODS)
    dead = silence >= max(_DEAD_YEARS * (year or _USUAL_YEAR), _DEAD_PERIODS)
    rate = np.where(constant, 1, found[:, 0] * ~dead) * size
    freedom, lag, idle = found[:, 3:].T
    doubt = _WIDENING / freedom
    spreads = found[:, 1:3].T * size
    # Demand that is steadier than Poisson counts keeps its narrow spread.
    steady = (idle < _STEADY_IDLE) & (spreads[0] * (1 + doubt) ** 2 < _STEADY_DISPERSION * lot)
    unit = np.where(steady | (sales == 0), 0.0, lot)
    # Counts spread by one lot for certain; only the excess over that is an estimate.
    spreads += doubt * np.maximum(spreads - unit, 0)
    # Nothing that stays below a bound has a variance above its mean times that bound. An item that
    # seldom sells may not have shown its bound yet.
    largest = past.largest(window) * np.maximum(window / np.maximum(recorded, 1), 1)
    spreads = np.minimum(spreads, largest * (1 + doubt * idle))
    floor = np.maximum(unit * (1 + doubt), size * idle)
    # A few equal demands do not show that demand is constant: over the interval it keeps a
    # coefficient of variation of 2 / freedom ** 2, which soon fades.
    floor = np.maximum(floor, rate * window * (2 / freedom**2) ** 2)
    dispersion, period_dispersion = np.where(constant, 0, np.maximum(spreads, floor))
    counted = (unit > 0) & (np.maximum(rate, dispersion) <= _MOST_LOTS * lot)
    return Forecast(
        sales=past,
        window=window,
        means=rate[:, None] * exposure[:, periods:],
        dispersion=dispersion,
        period_dispersion=period_dispersion,
        lag=lag * ~constant,
        lot=lot * counted,
        whole=lot > 0,
        selling=sales / np.maximum(recorded, 1),
        size_variation=variation,
        follows_weekdays=weekly & ~dead,
        is_seasonal=seasonal & ~dead,
        age=np.where(launch > 0, periods - launch, np.inf),
        silence=silence,
        largest=largest,
    )


def _exposure(
    scaled: Floats, calendar: Calendar, horizon: int, by_weekday: Mask | bool
) -> tuple[Floats, Mask, Mask]:
    """Each past and coming period's mean over the level; who follows the week, and the year."""
    slots = np.concatenate([calendar.slots, calendar.coming(horizon)], dtype=np.intp)
    profile, evidence = np.ones((len(scaled), 7)), np.zeros(len(scaled))
    weekdays = calendar.weekdays(slots).astype(np.intp)
    if calendar.week is not None:
        fit_profiles(scaled, weekdays, len(calendar.week), profile)
        profile[np.logical_not(by_weekday)] = 1
    exposure = np.take(profile, weekdays, axis=1)
    if calendar.year >= _LEAST_YEAR:
        apply_seasons(scaled, slots - slots[0], _year(calendar), exposure, evidence)
    return exposure, np.asarray(np.any(profile != 1, axis=1)), evidence > _CLEAR_SEASON


def _year(calendar: Calendar) -> dict[str, float]:
    """The sharp pattern spans a week or one period, the broad one about a month or three periods.

    Days are so many that each says less, and moves the level less.
    """
    if calendar.days == 1:
        return {"length": calendar.year, "sharp": 3, "broad": 14, "pace": 0.03, "worth": 1 / 8}
    broad = math.ceil(14 / calendar.days) if calendar.days else int(calendar.months == 1)
    return {"length": calendar.year, "sharp": 0, "broad": broad, "pace": 0.1, "worth": 1 / 2}
