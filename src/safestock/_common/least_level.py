"""The search for the least level that meets a service target."""

import math
from collections.abc import Callable

from safestock._common.targets import assured_shortage
from safestock._engine import Estimate, half_width, warn
from safestock._engine.errors import Remark, collecting_warnings
from safestock._engine.progress import runs_of_one_search

# Bisection alone would exhaust a double's digits, from any sane guess, in half as many.
_MAX_READINGS = 200
# Coming nearer to a target than this share of the estimate's own error would only chase noise.
_SHARE_OF_ERROR = 0.3
# A run is left rougher than this only because it is dear, so all of the further error counts.
_ROUGH = 0.02
# Secant steps often close in from one side, so a few may fail to halve the bracket before one
# bisects it. The readings then still allow 50 halvings.
_PATIENCE = 3
# A flat secant would leap to levels that are dear to solve; this still spans 1e6 in seven steps.
_GROWTH = 8
# A shortage changes by a factor of e over no less than this share of the scale, which tells when
# one step of the level is lost in a simulation's noise.
_SHARE_OF_SCALE = 0.1
# A shortage far from its target only steers the search, so a tenth of the distance will do.
_FAR_RTOL = 0.1


def steering_error(found: Estimate[float], allowed: float, rtol: float) -> float:
    """The error to compare with `rtol`, for a simulated shortage that a search reads."""
    size = max(allowed, found.value, _FAR_RTOL / rtol * abs(found.value - allowed))
    return float(half_width(found)) / size


@runs_of_one_search()
def least_level(
    shortage: Callable[[float], Estimate[float]],
    allowed: float,
    guess: float,
    *,
    scale: float,
    step: float | None = None,
    on_lattice: bool = False,
    lowest: float = 0.0,
    slope: float | None = None,
    rtol: float = 1e-9,
    xtol: float = 1e-12,
) -> float:
    """Return the least level, from `lowest` on, at which a falling `shortage` is surely `allowed`.

    It takes secant steps on the logarithm of the shortage, which is nearly a straight line.

    Parameters
    ----------
    shortage, allowed, guess, lowest
    scale
        A change of level that matters.
    step
        What levels are multiples of, if anything.
    on_lattice
        Whether an exact shortage may equal `allowed`.
    slope
        The shortage's derivative near `guess`, if it is known.
    rtol, xtol
        The search ends this near to `allowed`, or to a jump of the shortage, as shares.
    """
    low, high = -math.inf, math.inf  # the target is missed at one and met at the other
    level, slow, unseen = guess, 0, False
    previous = None if slope else (0.0, -math.log(allowed))
    remarks: dict[float, list[Remark]] = {}
    for _ in range(_MAX_READINGS):
        if step:
            level = min(max(math.ceil(level / step - 1e-9) * step, low + step), high - step)
        level = max(level, lowest)
        with collecting_warnings() as remarks[level]:
            found, width = shortage(level), high - low
        assured = float(assured_shortage(found, on_lattice=on_lattice))
        excess = math.log(max(assured, 1e-300) / allowed)
        if excess > 0 and found.value > 0:
            low = level
        else:  # where no shortage is seen at all, a higher level would look no safer
            high, unseen = level, excess > 0
        error = (found.high - found.value) / allowed
        near = rtol + min(max(_SHARE_OF_ERROR * error, error - _ROUGH), _SHARE_OF_ERROR)
        is_fine = not step or (found.n > 0 and step < _SHARE_OF_SCALE * near * scale)
        if (
            high == lowest
            or high - low <= (1.5 * step if step else xtol * low)
            or (is_fine and -near <= excess <= 0)
        ):
            break

        if previous is None:
            fall = (slope or 0.0) / max(assured, allowed)
        else:
            fall = (excess - previous[1]) / (level - previous[0]) if level != previous[0] else 0
        previous, slow = (level, excess), slow + 1 if high - low > width / 2 else 0
        secant = level - (excess + is_fine * near / 2) / fall if fall < 0 else math.inf
        if math.isinf(high):
            level = min(secant, _GROWTH * level + scale)
        elif math.isinf(low):
            level = secant if secant < high and assured > 1e-260 else (lowest + high) / 2
            level = level if high - lowest > 1e-9 * scale else lowest
        else:
            level = secant if low < secant <= high and slow < _PATIENCE else (low + high) / 2
    if math.isinf(high):
        raise ValueError(f"no level up to {low:g} meets this target; lower it")
    for remark in remarks[high]:  # those of other levels say nothing of the answer
        warn(*remark)
    if unseen:
        warn(
            f"no shortage was seen at the level found, but the run is too short to tell that it "
            f"is below {allowed:.3g}, so the target may be missed; pass a larger n"
        )
    return high
