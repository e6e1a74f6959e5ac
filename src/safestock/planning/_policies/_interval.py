"""Demand over protection intervals, and the least levels that cover it.

Without a capacity or a set-up cost, the stock just before a delivery is the level less the demand
of the interval. This is `SerialSystem.size` for one stage of infinite capacity, and
`ReorderSystem.size` for random lead times, but times may be fractional and the mean may vary.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
import scipy

from safestock.planning._arrays import TINY, Floats, Indices, Mask
from safestock.planning._demand import Demand

_RTOL = 1e-10  # of a fractional level: far finer than any fit
_FIRST_STRIDE = 0.1  # standard deviations; the first guess is seldom further out
_PATIENCE = 4  # every so many steps is a halving, which bounds the search whatever the law


class _Indexed(Protocol):
    def __getitem__(self, rows: Indices | Mask) -> Self: ...


Rows = TypeVar("Rows", bound=_Indexed)


@dataclass(frozen=True)
class Intervals:
    """A row for each level to find, and a column for each length that its interval may have."""

    chances: Floats  # of the lengths
    mean: Floats  # of the demand in the interval
    lead_mean: Floats  # of that before its last review period
    dispersion: Floats  # one column, as is `lot`
    lot: Floats

    def __getitem__(self, rows: Indices | Mask) -> "Intervals":
        return Intervals(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def expected(self) -> Floats:
        return self._average(self.mean)

    def short(self, level: Floats) -> Floats:
        """The chance of a shortage."""
        demand = Demand(self.mean, self.dispersion, self.lot)
        return self._average(demand.exceeds(level[:, None]))

    def unfilled(self, level: Floats) -> Floats:
        """One less the fill rate: the shortage that the last review period adds, over its mean."""
        whole, lead = (Demand(m, self.dispersion, self.lot) for m in (self.mean, self.lead_mean))
        added = self._average(whole.excess(level[:, None]) - lead.excess(level[:, None]))
        return np.clip(added / self._average(self.mean - self.lead_mean), 0, 1)

    def least_levels(self, target: Floats, by_fill_rate: Mask, step: Floats) -> Floats:
        """The least multiples of `step`, where that is not 0, that meet the targets."""
        mean = self.expected
        variance = mean * self.dispersion[:, 0] + self._average((self.mean - mean[:, None]) ** 2)
        certain = variance == 0
        levels = np.where(step > 0, in_steps(mean * (1 - _RTOL), step, np.ceil), mean)
        for rows, risk in ((by_fill_rate, Intervals.unfilled), (~by_fill_rate, Intervals.short)):
            if (rows := rows & ~certain).any():
                search = LevelSearch(self[rows], risk, 1 - target[rows], step[rows])
                levels[rows] = search.run(mean[rows], np.sqrt(variance[rows]))
        return levels

    def _average(self, values: Floats) -> Floats:
        # Added in order, so that the padding of a batch's other items changes no bit.
        return np.cumsum(self.chances * values, axis=1)[:, -1]


@dataclass(frozen=True)
class LevelSearch(Generic[Rows]):
    """False position on the log of the risk, which is nearly straight in the level."""

    intervals: Rows
    risk: Callable[[Rows, Floats], Floats]
    allowed: Floats
    step: Floats

    def run(self, mean: Floats, sd: Floats, guess: Floats | None = None) -> Floats:
        # Row 0 holds a level that fails and row 1 one that does not; `gaps` are their log risks.
        ends, gaps = self._bracket(mean, sd, guess)
        rows, last_side = np.arange(len(mean)), np.full(len(mean), -1)
        finest = np.maximum(self.step, _RTOL * np.maximum(ends[1], _RTOL * mean))
        for turn in itertools.count(1):
            rows = rows[ends[1, rows] - ends[0, rows] > finest[rows]]
            if not len(rows):
                break
            (low, high), (above, below) = ends[:, rows], gaps[:, rows]
            share = above / (above - below) if turn % _PATIENCE else 0.5
            margin = np.where(self.step[rows] > 0, finest[rows], finest[rows] / 2)
            level = in_steps(low + share * (high - low), self.step[rows], np.rint)
            level = np.clip(level, low + margin, high - margin)
            gap = self._gap(level, rows)
            side = (gap <= 0).astype(int)
            # The Illinois rule: an end that stays put counts half.
            gaps[1 - side, rows] /= np.where(side == last_side[rows], 2, 1)
            ends[side, rows], gaps[side, rows], last_side[rows] = level, gap, side
        return np.asarray(ends[1])

    def _bracket(self, mean: Floats, sd: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
        # The quantile of a gamma law, after Wilson and Hilferty.
        third = sd / mean / 3
        root = np.maximum(1 - third**2 - scipy.special.ndtri(self.allowed) * third, 0)
        level = in_steps(mean * root**3 if guess is None else guess, self.step, np.rint)
        stride = np.maximum(in_steps(_FIRST_STRIDE * sd, self.step, np.ceil), self.step)
        (ends, gaps), rows = np.full((2, 2, len(mean)), np.nan), np.arange(len(mean))
        while len(rows):
            gap = self._gap(level[rows], rows)
            side = (gap <= 0).astype(int)
            ends[side, rows], gaps[side, rows] = level[rows], gap
            nothing_will_do = rows[(gap <= 0) & (level[rows] == 0)]
            ends[0, nothing_will_do] = 0
            level[rows] = np.maximum(level[rows] + (1 - 2 * side) * stride[rows], 0)
            stride[rows] *= 3
            rows = rows[np.isnan(ends[:, rows]).any(axis=0)]
        return ends, gaps

    def _gap(self, level: Floats, rows: Indices) -> Floats:
        return np.log(self.risk(self.intervals[rows], level) / self.allowed[rows] + TINY)


def in_steps(amount: Floats, step: Floats, rounding: np.ufunc) -> Floats:
    """Rounded to a multiple of each whole `step`; as it is where that is 0."""
    return np.where(step > 0, rounding(amount / np.maximum(step, 1)) * step, amount)
