"""Users' cost functions, followed by straight pieces."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray
from safestock._stored import Stored
from safestock.laws import Law

Rate = float | Callable[[float], float]

# A cost function is followed to this share of its value up to _NEAR times a lead time's demand,
# which stock seldom passes, and then to 1e-3, which takes a tenth of the knots, up to _FAR times.
# A long tail of demand moves both further out, but not beyond _FARTHEST doublings.
CURVE_RTOL = 1e-5
_NEAR, _FAR, _FARTHEST = 2.0**6, 2.0**16, 200
# Leaves room to square costs, and to add up the squares, for a variance.
_MAX_COST = 1e100
# A smooth function takes a few thousand at most, so one that needs more is noisy or all steps.
_MAX_KNOTS = 50_000


@dataclass(frozen=True, eq=False)
class Curve(Stored):
    """A piecewise-linear function, continued in a straight line beyond both ends."""

    knots: FloatArray
    values: FloatArray
    source: Callable[[float], float] | None = field(default=None, repr=False)
    scale: float = 0.0  # the size of quantity that `source` was tabulated for

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Curve):
            return NotImplemented
        return np.array_equal(self.knots, other.knots) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    def _stored_fields(self) -> dict[str, Any]:
        return super()._stored_fields() | {"source": None}  # a lambda would not pickle

    def __repr__(self) -> str:
        return f"<piecewise-linear function with {len(self.knots)} knots>"

    @property
    def slopes(self) -> FloatArray:
        return np.diff(self.values) / np.diff(self.knots)

    def piece(self, x: ArrayLike) -> Any:
        return np.searchsorted(self.knots[1:-1], x, side="right")

    def __call__(self, x: ArrayLike) -> Any:
        piece = self.piece(x)
        return self.values[piece] + self.slopes[piece] * (x - self.knots[piece])

    def jumps(self) -> bool:
        """Tell whether some piece is so short and steep that it stands for a step."""
        rise, width = np.abs(np.diff(self.values)), np.diff(self.knots)
        typical = np.median(np.abs(self.knots))
        return bool(np.any((width < 1e-5 * typical) & (rise > 1e-3 * np.abs(self.values[1:]))))

    def mean_beyond(self, demand: Law, chance: float, stock: float = 0.0) -> float:
        """Return what the rarest `chance` of demands add to E curve(demand - stock) by being
        larger than the rest."""
        start = max(demand.quantile(1 - max(chance, 1e-15)) - stock, 0.0)
        ends = np.append(start, self.knots[self.knots > start])
        losses = demand.loss(ends + stock)
        return float(self.slopes[self.piece(ends)] @ (losses - np.append(losses[1:], 0.0)))

    def share_beyond(self, demand: Law, power: int = 1) -> float:
        """Estimate the share of E curve(demand)**power that the straight continuation misses.

        It is infinite if the last doubling of the knots adds no less than the one before it.
        """
        slopes, knots = np.diff(self.values**power) / np.diff(self.knots), self.knots[:-1]
        parts = np.abs(np.diff(slopes, prepend=0.0)) * demand.loss(knots)
        reach, total = self.knots[-1], parts.sum()
        last = parts[knots >= reach / 2].sum()
        before = parts[(knots >= reach / 4) & (knots < reach / 2)].sum()
        if last <= 1e-4 * CURVE_RTOL * total:  # also the rounding in a straight line's slopes
            return 0.0
        return float(last / total * last / (before - last)) if last < 0.99 * before else math.inf


def _reaches(cost: Callable[[float], float], first: float, demand: Law | None) -> list[float]:
    """Return how far to follow a cost closely, and how far at all."""
    reaches, largest = [_NEAR * first, _FAR * first], 0.0
    if demand is None:
        return reaches
    points = first * 2.0 ** np.arange(_FARTHEST)
    for x, loss in zip(points.tolist(), demand.loss(points).tolist(), strict=True):
        with np.errstate(over="ignore"):
            if loss == 0 or not (value := cost(x)) < _MAX_COST:
                break
        part = value / x * loss  # about what this doubling adds to the expected cost
        largest = max(largest, part)
        for i, share in enumerate((1e-3, 1e-5 * CURVE_RTOL)):
            reaches[i] = max(reaches[i], 2 * x * (part > share * largest))
    # Where the parts do not fade the expectation is infinite, and there is nothing to be close to.
    return reaches if reaches[0] < x else [_NEAR * first, reaches[1]]


def tabulate(
    name: str, function: Callable[[float], float], unit: float, scale: float, demand: Law | None
) -> Curve:
    """Follow a cost function by halving intervals, so that multiples of `unit` become knots.

    `demand` is given for a cost of the backlog, which can be as large as any demand.
    """

    def cost(x: float) -> float:
        try:
            value = function(x)
        except OverflowError:
            return math.inf
        if not isinstance(value, numbers.Real | np.ndarray | np.bool_) or np.ndim(value):
            raise TypeError(f"{name}({x:g}) returned {value!r}; it must return one number")
        if not float(value) >= 0:
            raise ValueError(f"{name}({x:g}) is {value}; costs must be numbers, zero or more")
        return float(value)

    first = unit * 2.0 ** math.ceil(math.log2(scale / unit))
    points = {x: cost(x) for x in np.linspace(0, first, 17).tolist()}
    if not max(points.values()) < _MAX_COST:
        raise ValueError(f"{name} must stay below {_MAX_COST:g} up to a quantity of {first:g}")
    floor, x = 1e-2 * max(points.values()), first
    near, far = _reaches(cost, first, demand)
    while x < far:
        x += first * 2.0 ** math.floor(math.log2(x / first) + 1e-9) / 8
        with np.errstate(over="ignore"):
            if not (value := cost(x)) < _MAX_COST:
                break
        points[x] = value

    pending = list(zip(list(points), list(points)[1:], strict=False))
    while pending:
        left, right = pending.pop()
        middle = (left + right) / 2
        if right - left < 1e-7 * (first + left):
            continue
        value = cost(middle)
        allowed = (CURVE_RTOL if left < near else 1e-3) * max(value, floor)
        if abs(value - (points[left] + points[right]) / 2) > allowed:
            points[middle] = value
            pending += [(left, middle), (middle, right)]
        if len(points) > _MAX_KNOTS:
            raise ValueError(f"{name} is too ragged to follow with {_MAX_KNOTS:,} straight pieces")

    knots, values = np.array(sorted(points.items())).T
    falls = np.flatnonzero(np.diff(values) < -1e-12 * values[1:])
    if len(falls):
        at = falls[0]
        raise ValueError(
            f"{name} must not decrease, but falls from {values[at]:g} at {knots[at]:g} "
            f"to {values[at + 1]:g} at {knots[at + 1]:g}"
        )
    return Curve(knots, values, function, scale)


def level_curve(holding: object, shortage: object) -> Curve | None:
    """Return the non-linear costs as one function of the stock level, if there are any."""
    if not (isinstance(holding, Curve) or isinstance(shortage, Curve)):
        return None
    free = Curve(np.array([0.0, 1.0]), np.zeros(2))
    above = holding if isinstance(holding, Curve) else free
    below = shortage if isinstance(shortage, Curve) else free
    return Curve(
        np.concatenate([-below.knots[:0:-1], above.knots]),
        np.concatenate([below.values[:0:-1] + above.values[0], above.values + below.values[0]]),
    )
