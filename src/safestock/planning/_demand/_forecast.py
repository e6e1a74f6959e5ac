"""What the demand step hands on."""

from dataclasses import dataclass

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand._law import Demand
from safestock.planning._demand._sales import Sales


@dataclass(frozen=True)
class Forecast:
    """For each item, its coming demand. Later steps ask for laws, and leave the parameters be."""

    sales: Sales  # that it was fitted to
    window: int  # the protection interval that it was fitted for
    rate: Floats  # the mean per period, over a whole week
    profile: Floats  # items x 7: each weekday's mean as a multiple of the rate
    dispersion: Floats  # variance / mean of the demand over the protection interval
    lot: Floats  # demand is a negative binomial number of these; 0 where it is gamma
    whole: Mask  # demand comes in whole units
    selling: Floats  # the share of periods with demand
    size_variation: Floats  # the squared coefficient of variation of those demands

    @property
    def follows_weekdays(self) -> Mask:
        return np.asarray(np.any(self.profile != 1, axis=1))

    @property
    def open_days(self) -> list[int]:
        """The weekdays on which the business is open; none unless periods are days."""
        return [] if self.sales.week is None else self.sales.week.tolist()

    def ahead(self, cover: Floats, weekday: int | None = None) -> Demand:
        """Per period, over the `cover` periods from this weekday or from the end of the sales."""
        week, weekdays = self.sales.week, self.sales.weekdays
        if week is None or weekdays is None:
            return Demand(self.rate, self.dispersion, self.lot)
        first = weekdays[-1] + 1 if weekday is None else weekday
        week = np.roll(week, -int(np.searchsorted(week, first)))
        rounds, rest = np.divmod(cover[:, None], len(week))
        days = rounds + np.clip(rest - np.arange(len(week)), 0, 1)
        factor = (self.profile[:, week] * days).sum(axis=1) / cover
        mean = np.where(self.follows_weekdays, self.rate * factor, self.rate)
        return Demand(mean, self.dispersion, self.lot)

    def busiest(self) -> Demand:
        """In one period, on each item's busiest weekday."""
        return Demand(self.rate * self.profile.max(axis=1), self.dispersion, self.lot)
