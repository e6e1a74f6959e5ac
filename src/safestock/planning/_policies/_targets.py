"""What is asked of the items of a batch, as arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand import Forecast, Sales, fit
from safestock.planning._request import Settings

_ROUNDING = 1e-12  # a need below this share of the level is the noise of float sums
# Real errors have a heavier tail than the law. So its variance grows by a share for each standard
# deviation by which the target lies beyond a start; faster for a fill rate, which counts how large
# shortages are. More would deliver well over 95% on real histories, and less under 98% for 99%.
_IN_STOCK_TAIL, _FILL_RATE_TAIL = (0.3, 1.3), (0.5, 1.5)  # the share and the start
_USUAL_YEAR = 52  # periods of a shelf life that are forecast, if their length is unknown
_TAIL_DEPTH = 2  # standard deviations; no history shows how the tail goes on


class Targets:
    """Of items that agree in `window`, `is_plain`, `needs_model` and `shelf_periods`."""

    def __init__(self, settings: Sequence[Settings], seed: int) -> None:
        self.settings, self.seed, first = settings, seed, settings[0]
        self.window, self.is_plain = first.window, first.is_plain
        self.needs_model, self.lost_sales = first.needs_model, first.lost_sales
        # Most items share their settings, which are then read once.
        _, firsts, kinds = np.unique(
            list(map(id, settings)), return_index=True, return_inverse=True
        )
        distinct = [settings[item] for item in firsts.tolist()]

        def each(read: Callable[[Settings], Any]) -> NDArray[Any]:
            return np.array([read(own) for own in distinct])[kinds]

        self.cover = each(lambda s: s.cover)
        self.review = each(lambda s: float(s.used_review))
        self.lead_time_variance = each(lambda s: s.lead_time_variance)
        self.service = each(lambda s: s.target)
        self.by_fill_rate = each(lambda s: s.by_fill_rate)
        self.has_setup = each(lambda s: s.setup_cost is not None)
        self.cost_ratio = each(lambda s: (s.setup_cost or 0) / (s.holding_cost or 1))
        self.life = each(lambda s: float(s.used_life))
        sizes = each(lambda s: (s.pack, s.least_order, s.most_order)).T
        self.rules = OrderRules(sizes[0], sizes[1], sizes[2], each(lambda s: s.orders_afresh))
        self.protected = np.where(self.rules.afresh, self.review, self.cover)  # by a level
        widest = max(own.lengths.shape[1] for own in distinct)
        padded = each(lambda s: _padded(s.lengths, widest))
        self.lengths: tuple[Floats, Floats] = padded[:, 0], padded[:, 1]  # and their chances

    def forecast(self, past: Sales, reviews: int = 1, by_weekday: Mask | bool = True) -> Forecast:
        """The demand to plan for, at a review in each of so many coming periods."""
        limited = np.isfinite(self.rules.most).any()  # then the year ahead matters
        ahead = max(math.ceil(past.calendar.open_year), self.window) if limited else 0
        ahead = max(ahead, int(min(self.life.max(), past.calendar.open_year or _USUAL_YEAR)))
        forecast = fit(
            past, self.window, reviews + math.ceil(self.lengths[0].max()) + ahead, by_weekday
        )
        share, start = np.where(self.by_fill_rate[:, None], _FILL_RATE_TAIL, _IN_STOCK_TAIL).T
        widening = share * np.clip(scipy.special.ndtri(self.service) - start, 0, _TAIL_DEPTH)
        # A level for a fill rate is near the mean, where spread does not make up for a lag.
        return forecast.cautious(self.by_fill_rate, widening)


@dataclass(frozen=True)
class OrderRules:
    """What can be ordered of each item. The limits are whole packs."""

    pack: Floats  # 0 for any amount
    least: Floats
    most: Floats
    afresh: Mask  # each delivery expires before the next, so the position does not count

    def quantity(self, position: Floats, reorder_point: Floats, level: Floats) -> Floats:
        """The order at this stock position, if it is below the reorder point."""
        position = np.where(self.afresh, 0, position)
        noise = _ROUNDING * np.maximum(np.abs(level), np.abs(position))
        need = level - position
        packs = np.ceil((need - noise) / np.where(self.pack > 0, self.pack, 1))
        order = np.clip(np.where(self.pack > 0, packs * self.pack, need), self.least, self.most)
        return np.where(position < reorder_point - noise, order, 0)


def _padded(lengths: Floats, count: int) -> Floats:
    if lengths.shape[1] == count:
        return lengths
    padding = np.tile([[lengths[0, 0]], [0]], count - lengths.shape[1])
    return np.hstack([lengths, padding])
