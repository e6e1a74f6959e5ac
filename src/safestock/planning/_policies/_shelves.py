"""The service and waste of steady items whose unmet demand is lost, by simulation.

A short run would be far too noisy by itself. But the same demands also meet a shelf at which they
wait, whose true risk the formula gives, and that run's error is taken out of ours.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from safestock._kernels import LANES
from safestock._kernels import planning as kernels
from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._demand import Demand
from safestock.planning._policies._interval import Intervals, LevelSearch
from safestock.planning._policies._targets import Targets

# The normal scores at which a gamma law is tabulated. They span a run of five million demands.
_SCORES = np.linspace(-5.25, 5.25, 43)
# Levels that need not be whole are found to this share of a standard deviation, or of the mean.
_FINEST = 1 / 64
# Shortages that a run is credited with beforehand, alike at both shelves. Where it sees hardly any,
# the plan then keeps the level for waiting demand, which is the safe side.
_PRIOR_SHORTAGES = 2


@dataclass(frozen=True)
class Shelves:
    """A row for each item. Reorder points are counted in `unit`s."""

    waiting: Intervals
    laws: Floats  # as the kernel reads them, and so are
    rules: Floats  # these, with a reorder point of 0
    unit: Floats
    by_fill_rate: Mask
    has_formula: Mask  # for observed lead times it is exact only if every period has a review
    periods: int
    seed: int

    @classmethod
    def of(
        cls,
        demand: Demand,
        waiting: Intervals,
        targets: Targets,
        items: Indices,
        *,
        step: Floats,
        gap: Floats,
        most: Floats,
    ) -> "Shelves":
        """`demand` is that of one period, and `gap` the level less the reorder point."""
        quantiles = np.outer(demand.mean, np.ones(len(_SCORES)))
        smooth = (demand.lot == 0) & (demand.dispersion > 0)
        scale = demand.dispersion[smooth, None]
        shape = demand.mean[smooth, None] / scale
        quantiles[smooth] = scale * scipy.special.gammainccinv(shape, scipy.special.ndtr(-_SCORES))
        laws = np.column_stack([demand.mean, demand.dispersion, demand.lot, quantiles])

        times = [targets.settings[item].used_lead_times for item in items.tolist()]
        counts = np.array([len(own) for own in times])
        leads = np.zeros((len(items), counts.max()))
        leads[np.arange(counts.max()) < counts[:, None]] = np.concatenate(times)
        own = targets.rules.pack, targets.rules.least, targets.life, targets.review
        pack, least, life, review = (values[items] for values in own)
        rules = np.column_stack([0 * gap, gap, pack, least, most, life, review, counts, leads])

        spread = np.sqrt(waiting.expected * demand.dispersion)
        finest = _FINEST * np.where(spread > 0, spread, demand.mean * _FINEST)
        unit = np.where(step > 0, step * np.maximum(finest // np.maximum(step, 1), 1), finest)
        exact = (counts == 1) | (review == 1)
        periods = targets.settings[0].shelf_periods
        by_fill_rate = targets.by_fill_rate[items]
        return cls(waiting, laws, rules, unit, by_fill_rate, exact, periods, targets.seed)

    def __getitem__(self, rows: Indices | Mask) -> "Shelves":
        names = "waiting", "laws", "rules", "unit", "by_fill_rate", "has_formula"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def outcomes(self, points: Floats) -> Floats:
        """Three rows: the share of demand lost, the chance of a shortage, and waste a period."""
        rules, points = self.rules.copy(), points * self.unit
        rules[:, :2] = (rules[:, :2] + points[:, None]) * (points[:, None] > 0)
        longest = rules[:, 8:].max(initial=0) + rules[:, 5].max(initial=0)
        numbers = _numbers(self.periods, self.seed)
        sums = kernels.shelves.run(self.laws, rules, *numbers, 1 << int(longest + 1).bit_length()).T
        ours, theirs = sums[:2], sums[2:4]
        truth = np.array([self.waiting.unfilled(points), self.waiting.short(points)])
        prior = _PRIOR_SHORTAGES / (LANES * self.periods)
        credit = prior * np.array([1 + self.laws[:, 1] / self.laws[:, 0], rules[:, 6]])
        # The part of our shortages that the other shelf shares is scaled to that shelf's true risk.
        shared = np.minimum(ours, theirs)
        corrected = ours - shared + truth * (shared + credit) / (theirs + credit)
        risks = np.where(self.has_formula & (points > 0), corrected, ours)
        return np.vstack([np.clip(risks, 0, 1), sums[4] * self.laws[:, 0]])

    def least_points(self, target: Floats, guess: Floats) -> tuple[Floats, Floats]:
        """The least that meet the targets, and their `outcomes`; NaN where no orders would do."""
        points, kept = np.full(len(target), np.inf), np.full((3, len(target)), np.nan)

        def risk(rows: Indices, tried: Floats) -> Floats:
            found = self[rows].outcomes(tried)
            risks: Floats = np.where(self.by_fill_rate[rows], found[0], found[1])
            best = (risks <= 1 - target[rows]) & (tried < points[rows])
            points[rows[best]], kept[:, rows[best]] = tried[best], found[:, best]
            return risks

        _, _, _, _, most, life, review = self.rules[:, :7].T
        if len(capped := np.flatnonzero(np.isfinite(most))):
            # Beyond this no order is ever held back, or else stock has no time to get there.
            periods = np.where(life > 0, life + self.rules[:, 8:].max(1) + 2 * review, self.periods)
            risk(capped, np.ceil((most * periods / review + guess) / self.unit)[capped])
        rows = np.flatnonzero(np.isinf(most) | np.isfinite(points))
        mean, guess = self.waiting.expected / self.unit, np.rint(guess / self.unit)
        spread = np.maximum(np.sqrt(mean * self.laws[:, 1] / self.unit), 1)
        search = LevelSearch(rows, risk, 1 - target[rows], np.ones(len(rows)))
        search.run(mean[rows], spread[rows], guess[rows])
        return np.where(np.isfinite(points), points * self.unit, np.nan), kept


@functools.lru_cache(maxsize=2)
def _numbers(periods: int, seed: int) -> tuple[NDArray[np.int32], Floats, Floats]:
    generator, count = np.random.default_rng(seed), LANES * periods
    scores = scipy.special.ndtri((np.arange(count) + 0.5) / count)
    knots = np.interp(scores, _SCORES[:-1], np.arange(len(_SCORES) - 1.0))
    chances = (generator.permutation(periods) + 0.5) / periods
    return generator.permutation(count).astype(np.int32), knots, chances
