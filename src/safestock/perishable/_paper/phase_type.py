"""Phase-type laws that match the first three moments of a shelf's ON period.

The fit is that of Osogami and Harchol-Balter (2006), in the variant without mass at zero. A law is
given by its mean, a = E U² / (E U)² and b = E U³ / (E U E U²).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from safestock._engine import FloatArray
from safestock.perishable._problem.unit_shelf import UnitShelf

# A law this close to the exponential in a and b leaves the fit nothing but rounding to work on.
_EXPONENTIAL_WITHIN = 1e-9


class PhaseType(NamedTuple):
    start: FloatArray
    moves: FloatArray
    """Rates from phase to phase, with a zero diagonal."""
    exits: FloatArray


def _chain(rates: list[float], onward: list[float]) -> PhaseType:
    """Phases in a row; after each but the last, the law goes on with the given probability."""
    speed, going_on = np.array(rates), np.array([*onward, 0.0])
    moves = np.diag((speed * going_on)[:-1], k=1)
    return PhaseType(np.eye(len(rates))[0], moves, speed * (1 - going_on))


def erlang(rate: float, phases: int) -> PhaseType:
    """With mean 1 / rate."""
    return _chain([rate * phases] * phases, [1.0] * (phases - 1))


def _coxian(rate: float, a: float, skew: float) -> tuple[float, float, float] | None:
    """The rates of two phases and the chance of the second, given skew = (3a - 2b) / rate."""
    if skew == 0:
        return None
    total, product_by_rate = rate + (6 - 3 * a) / skew, (12 - 6 * a) / (a * skew)
    discriminant = total * total - 4 * product_by_rate * rate
    if discriminant < 0 or total <= 0 or product_by_rate <= 0:
        return None
    fast = (total + math.sqrt(discriminant)) / 2
    onward = product_by_rate * (fast - rate) / (fast * fast)
    return (fast, product_by_rate * rate / fast, onward) if 0 <= onward <= 1 else None


def _erlang_coxian(rate: float, a: float, b: float, n: int) -> PhaseType | None:
    """n - 2 equal phases followed by a Coxian pair."""
    tail_a = ((n - 3) * a - (n - 2)) / ((n - 2) * a - (n - 1))
    w = (n - 2) * tail_a - (n - 3)
    quadratic = n * (n - 1) * tail_a**2 - n * (2 * n - 5) * tail_a + (n - 1) * (n - 3)
    tail_b = ((n - 1) * tail_a - (n - 2)) * w * w * b - (n - 2) * (tail_a - 1) * quadratic
    pair = _coxian(rate * w, tail_a, (3 * tail_a - 2 * tail_b / tail_a) / (rate * w))
    if pair is None:
        return None
    rates = [rate * w / (tail_a - 1)] * (n - 2) + [pair[0], pair[1]]
    return _chain(rates, [1.0] * (n - 2) + [pair[2]])


def _mixture(rate: float, a: float, b: float, most: int) -> PhaseType | None:
    """An Erlang-Coxian law or an exponential one."""
    w = (2 - a) / (6 - 4 * b / a)
    share = (2 - a) ** 2 / ((2 - a) ** 2 + 4 * (2 * a - 1 - b))
    rate *= share + (1 - share) * w
    n = math.floor(2 * w / (2 * w - 1))
    main = _erlang_coxian(rate, 2 * w, 4 * w - 1, n) if 2 <= n < most else None
    if main is None:
        return None
    return PhaseType(
        np.append(share * main.start, 1 - share),
        scipy.linalg.block_diag(main.moves, 0.0),
        np.append(main.exits, rate / w),
    )


def _exponential_then_erlang(rate: float, a: float, b: float, k: int) -> PhaseType | None:
    c = 2 * (a - 2) * (k + 3) / (k + 2)
    discriminant = (b - 3) ** 2 + c * (6 - 4 * b / a)
    if c == 0 or discriminant < 0:
        return None
    z = a * (b - 3 - c + math.sqrt(discriminant)) / (c * (a - 2))
    onward = (k + 2) / ((k + 1) * (1 + z) * (a * (1 + z) - 2 * z))
    if not (z > 0 and 0 < onward <= 1):
        return None
    rate *= 1 + z
    return _chain([rate / z] + [rate * (k + 1) * onward] * (k + 1), [onward] + [1.0] * k)


def fit_three_moments(shelf: UnitShelf, most: int) -> PhaseType:
    """Where more than `most` phases would be needed, the Erlang law nearest in variance."""
    rate, a = shelf.on_rate, 1 + shelf.on_scv
    b = (3 * a - shelf.on_skew * rate) / 2
    if max(abs(a - 2), abs(b - 3)) < _EXPONENTIAL_WITHIN:
        return erlang(rate, 1)
    if shelf.on_scv * most < 1:
        return erlang(rate, most)
    fit = None
    if pair := _coxian(rate, a, shelf.on_skew):
        fit = _chain([pair[0], pair[1]], [pair[2]])
    elif b >= 2 * a - 1:
        n = math.floor(a / (a - 1)) + 1
        fit = _erlang_coxian(rate, a, b, n) if n <= most else None
    elif (k := math.floor((2 * a - b) / (b - a))) + 2 <= most:
        if b >= a * ((k + 1) * a + k + 4) / (2 * k + 4):
            fit = _mixture(rate, a, b, most)
        else:
            fit = _exponential_then_erlang(rate, a, b, k)
    return fit or erlang(rate, max(round(1 / shelf.on_scv), 1))
