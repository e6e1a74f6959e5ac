"""Checking what the user passes to `TailProblem`."""

import inspect
import reprlib
from typing import Any

import numpy as np

from safestock._engine import checks
from safestock.tail._problem.compiled_simulator import check_signature, is_compiled
from safestock.tail._problem.simulator import MAX_REPLY

# Every sample is weighed at each, which then takes over a microsecond a tilt.
_MAX_THRESHOLDS = 1000


def check_simulator(simulator: Any, vectorized: object) -> None:
    if not isinstance(vectorized, bool | np.bool_):
        raise TypeError(f"vectorized must be True or False, got {reprlib.repr(vectorized)}")
    if callable(simulator):
        _check_arguments(simulator)
    elif is_compiled(simulator):
        check_signature(simulator)
    elif simulator is not None:
        raise TypeError(
            "simulator must be a function of (x, rng) or a scipy.LowLevelCallable, "
            f"got {reprlib.repr(simulator)}"
        )


def _check_arguments(simulator: Any) -> None:
    try:
        signature = inspect.signature(simulator, follow_wrapped=False)
    except (TypeError, ValueError):  # some compiled functions do not tell
        return
    try:
        signature.bind("x", "rng")
    except TypeError:
        raise TypeError(
            f"simulator must take the two arguments (x, rng), but takes {signature}; "
            "wrap it, as in lambda x, rng: cost(x)"
        ) from None


def checked_threshold(threshold: Any, simulator: object) -> float | tuple[float, ...]:
    single = not isinstance(threshold, list | tuple) and np.ndim(threshold) == 0
    levels = [checks.real("threshold", threshold)] if single else None
    levels = levels or checks.vector("threshold", threshold).tolist()
    if max(map(abs, levels)) > MAX_REPLY:
        raise ValueError(
            f"threshold must be at most {MAX_REPLY:g} in size, got {max(levels, key=abs):g}"
        )
    if not single and simulator is not None:
        raise ValueError(
            f"with a simulator, threshold must be one number, got {reprlib.repr(threshold)}; "
            "use replace(threshold=...) for each"
        )
    if len(levels) > _MAX_THRESHOLDS:
        raise ValueError(
            f"threshold may hold at most {_MAX_THRESHOLDS:,} levels, got {len(levels):,}"
        )
    return levels[0] if single else tuple(levels)


def checked_bounds(bounds: object, simulator: object) -> tuple[float, float] | None:
    if simulator is None:
        if bounds is not None:
            raise ValueError(f"slope_bounds={bounds!r} describe a simulator, but none was given")
        return None
    if bounds is None:
        raise TypeError(
            "a simulator needs slope_bounds=(least, greatest): positive bounds, which may be "
            "loose, on how much its mean rises for each unit of the sum"
        )
    pair = checks.vector("slope_bounds", bounds).tolist()
    if len(pair) != 2 or not 1e-100 <= pair[0] <= pair[1] <= 1e100:
        raise ValueError(
            "slope_bounds must be (least, greatest) with 0 < least <= greatest, "
            f"got {reprlib.repr(bounds)}"
        )
    return pair[0], pair[1]
