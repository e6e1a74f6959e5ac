"""A pattern search over a policy's numbers.

Cost is flat in the level where the cap binds, has kinks, and for whole numbers has no slope at
all. So values alone are compared, on common random numbers or exactly, and every move of another
number is judged at its own best level.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from safestock._engine import FloatArray
from safestock.lost_sales._optimize.size import level_step
from safestock.lost_sales._problem.case import CAPS, LEVELS, POINTS, Case, by_day

# For rows of policies: each one's cost, and the logarithm of its shortage over what is allowed.
Judge: TypeAlias = Callable[[FloatArray], FloatArray]

# Beyond these a projection is a constant order, or overreacts.
_WEIGHTS, _PACES = (0.02, 2.0), (0.0, 2.0)
# A change of weight or pace that matters.
_PROJECTION_SCALE = 0.4
# Enough to cross any sane range of levels with growing strides, and to come down again.
_MAX_STRIDES = 60
# Noise can always find a little to gain; searches that mean something end in five or so.
_MAX_ROUNDS = 12
# Rounded orders make a projection's cost rough, so a round that gains only this share is the last.
_SLIGHT = 3e-4


class Point(NamedTuple):
    miss: float  # of the target; 0 where it is met
    cost: float  # between two levels, where the target is met just so
    row: FloatArray
    binding: bool = False  # whether a lower level misses the target

    def rank(self) -> tuple[float, float]:
        return self.miss, self.cost

    def beats(self, other: "Point", by: float = 1e-9) -> bool:
        return (self.miss, self.cost * (1 + by)) < other.rank()


class Search:
    """`fraction` is always the length of a move, as a share of a change that matters."""

    def __init__(
        self, case: Case, judge: Judge, limit: FloatArray, *, capped: bool, targeted: bool
    ) -> None:
        self.case, self.judge, self.limit = case, judge, limit
        self.capped, self.targeted = capped, targeted
        self.seen: dict[bytes, tuple[float, float]] = {}

    @property
    def daily_trials(self) -> int:
        """The fewest policies that one round of each day's moves judges."""
        return len(self._moves(1.0)[1]) * (3 if self.targeted else 1)

    def best_of(self, rows: Iterable[FloatArray], fraction: float) -> list[Point]:
        points = [self.levelled(self._tidy(row), fraction) for row in rows]
        return sorted(points, key=Point.rank)

    def descend(self, row: FloatArray, fractions: Iterable[float]) -> Point:
        for fraction in fractions:
            best, (shared, daily) = self.levelled(row, fraction), self._moves(fraction)
            for _ in range(_MAX_ROUNDS):
                before = best
                for moves, with_level in (shared, True), (daily, self.targeted):
                    for move in moves:
                        best = self._along(best, move, fraction if with_level else None)
                if not best.beats(before, _SLIGHT if row[0] else 0.0):
                    break
                if daily and not (here := self.levelled(best.row, fraction)).miss > best.miss:
                    best = here
            row = best.row
        return best

    def levelled(self, row: FloatArray, fraction: float) -> Point:
        """The policy at its best level. Ties go to the lower, which leads off a plateau."""
        shop = self.case.shop
        scale = shop.spread * (1 if row[0] else math.sqrt(shop.lead + 1))
        kinds = [CAPS] if shop.constant_orders else [LEVELS, POINTS]
        unit = self._move(kinds, slice(None), fraction * scale / 4, level_step(self.case))
        place, stride, growing = 0, 1, False
        for _ in range(_MAX_STRIDES):
            rows = [self._tidy(row + (place + k * stride) * unit) for k in (-1, 0, 1)]
            found = self.judged(rows)
            keys = [(max(excess, 0), cost) for cost, excess in found]
            best = keys.index(min(keys))
            if best == 0 and keys[0] == keys[1] and (math.isinf(keys[1][1]) or _idle(rows[1])):
                best = 1
            if best == 1 and stride == 1:
                break
            place += (best - 1) * stride
            stride = stride // 2 if best == 1 else stride * 2 if growing else stride
            growing = best != 1
        (lower_cost, lower), (cost, excess) = found[:2]
        if (binding := lower > 0 >= excess) and abs(unit).max() > level_step(self.case):
            cost += min(lower_cost - cost, 0) * excess / (excess - lower)
        return Point(max(excess, 0), cost, rows[1], binding)

    def _along(self, best: Point, move: FloatArray, fraction: float | None) -> Point:
        for _ in range(_MAX_STRIDES):
            row = self._tidy(best.row + move)
            if fraction is None:
                ((cost, excess),) = self.judged([row])
                point = Point(max(excess, 0), cost, row)
            else:
                point = self.levelled(row, fraction)
            if not point.beats(best):
                break
            best = point
        return best

    def _moves(self, fraction: float) -> tuple[list[FloatArray], list[FloatArray]]:
        """Those that all days make together, and those of one day."""
        shop, row = self.case.shop, self.case.row
        order = fraction * max(shop.spread / 2, shop.batch / 2), shop.pack or shop.step
        level = fraction * shop.spread, level_step(self.case)
        gap = fraction * max(shop.spread, shop.batch / 2), shop.step
        gaps = shop.costs.setup and not shop.constant_orders
        shapes = [([LEVELS], *gap)] if gaps else []
        shapes += [([CAPS], *order)] if self.capped and not shop.constant_orders else []
        axes = [self._move(kinds, slice(None), *sizes) for kinds, *sizes in shapes]
        pairs = [axes[0] + axes[1], axes[0] - axes[1]] if len(axes) == 2 else []
        if row[0]:
            weight, pace = _PROJECTION_SCALE * fraction * np.eye(len(row))[:2]
            axes += [weight, pace] if shop.lead else [weight]
            pairs += [weight + pace, weight - pace] if shop.lead else []
        shapes += [([CAPS] if shop.constant_orders else [LEVELS, POINTS], *level)]
        shapes += [([POINTS], *gap)] if gaps else []
        days = range(shop.days if shop.days > 1 else 0)
        daily = [self._move(kinds, day, *sizes) for day in days for kinds, *sizes in shapes]
        return _both_ways(axes + pairs), _both_ways(daily)

    def _move(self, kinds: list[int], days: int | slice, length: float, step: float) -> FloatArray:
        move = np.zeros(len(self.case.row))
        by_day(move)[kinds, days] = step * max(round(length / step), 1) if step else length
        return move

    def _tidy(self, row: FloatArray) -> FloatArray:
        row = row.copy()
        levels, points, caps = by_day(row)
        if row[0]:
            row[:2] = np.round([np.clip(row[0], *_WEIGHTS), np.clip(row[1], *_PACES)], 9)
        np.maximum(levels, 0, out=levels)
        if points[0] < math.inf:
            np.clip(points, 0, levels, out=points)
        np.clip(caps, 0, self.limit, out=caps)
        return row

    def judged(self, rows: Sequence[FloatArray]) -> list[tuple[float, float]]:
        scales = np.where(np.arange(len(self.case.row)) < 2, 1.0, self.case.shop.spread)
        keys = [key.tobytes() for key in np.round(rows / scales, 9)]  # blind to rounding
        if new := {key: row for key, row in zip(keys, rows, strict=True) if key not in self.seen}:
            found = self.judge(np.array(list(new.values()))).tolist()
            self.seen.update(zip(new, found, strict=True))
        return [self.seen[key] for key in keys]


def _idle(row: FloatArray) -> bool:
    return not by_day(row).min(axis=0).any()


def _both_ways(moves: list[FloatArray]) -> list[FloatArray]:
    return [sign * move for move in moves for sign in (1, -1)]
