"""Lead times and review periods: as people write them, and the interval that they make."""

import functools
import re
from collections.abc import Mapping

import numpy as np

from safestock._engine import checks
from safestock.planning._arrays import Floats

MAX_PERIODS = 1000  # of either time: about as far ahead as the demand model looks back
_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)([^\W\d_]*)")
_UNITS = {
    spelling: unit for unit in ("day", "week", "month") for spelling in (unit[0], unit, f"{unit}s")
}
_DIGITS = 12  # kept of a converted time, so that 14 days are 2 weeks to the last bit
_NEGLIGIBLE = 1e-7  # of the target's risk: interval lengths that are rarer are left out


def in_periods(
    name: str, given: object, units: Mapping[str, float] | None, most: float = MAX_PERIODS
) -> tuple[float, ...]:
    """One time or several, by the periods in each unit; None checks only what needs no history."""
    if isinstance(given, list | tuple) and any(isinstance(time, str) for time in given):
        given = ",".join(map(str, given))
    times = checks.vector(name, _parse(name, given, units) if isinstance(given, str) else given)
    checks.non_negative(name, times.min())
    if times.max() > most:
        raise ValueError(f"{name} must be at most {most:,} periods, got {times.max():g}")
    return tuple(times.tolist())


def _parse(name: str, text: str, units: Mapping[str, float] | None) -> list[float]:
    joined = re.sub(r"(?<=[\d.])\s+(?=[^\W\d_])", "", text.strip(" []()").casefold())
    parts = [_TIME.fullmatch(part) for part in re.split(r"\s*[,;| ]\s*", joined)]
    found = [(float(part[1]), part[2]) for part in parts if part]
    if len(found) < len(parts):
        example = " or a list such as 2,3,3,8" * (name == "lead_time")
        raise ValueError(
            f"{name} must be a number of periods, a time such as 25d{example}; got {text!r}"
        )
    if not any(unit for _, unit in found):
        return [number for number, _ in found]
    if not all(unit for _, unit in found):
        raise ValueError(
            f"{name} needs a unit on every time or on none, and a point in a fraction; got {text!r}"
        )
    if unknown := [unit for _, unit in found if unit not in _UNITS]:
        raise ValueError(
            f"{name} has the unknown unit of time {unknown[0]!r}; use d, w or m for days, weeks "
            "or months"
        )
    if units is None:
        return [min(number, 1) for number, _ in found]
    if not units:
        raise ValueError(
            f"{name} is {text!r}, but the history does not say how long a period is; give a "
            "number of periods, or --period"
        )
    return [float(f"{number * units[_UNITS[unit]]:.{_DIGITS}g}") for number, unit in found]


@functools.lru_cache(maxsize=256)
def interval_lengths(lead_times: tuple[float, ...], review: float, risk: float) -> Floats:
    """Two rows: how many periods' demand the level may have to cover, and the chances.

    Each earlier order, with its own lead time, adds the part of a review period for which it is
    still under way. Several lead times, and their review period, are whole numbers.
    """
    if len(lead_times) == 1:
        return np.array([[lead_times[0] + review], [1.0]])
    times, step, chances = np.array(lead_times, int), int(review), np.ones(1)
    for age in range(0, times.max(), step):
        chances = np.convolve(chances, np.bincount(np.clip(times - age, 0, step)) / len(times))
    lengths = np.flatnonzero(chances > _NEGLIGIBLE * risk)
    return np.array([lengths + review, chances[lengths] / chances[lengths].sum()])
