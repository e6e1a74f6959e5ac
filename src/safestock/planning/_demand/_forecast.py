"""What the demand step hands on."""

from dataclasses import dataclass, replace

import numpy as np

from safestock._engine import cached_property
from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._demand._law import Demand
from safestock.planning._demand._sales import Sales

# In lots. So much comes of small baskets, which the law describes well; more comes of promotions
# and large orders.
_COUNTING_SPREAD = 3


@dataclass(frozen=True)
class Forecast:
    """For each item, its coming demand. Later steps ask for laws, and leave the parameters be."""

    sales: Sales  # that it was fitted to
    window: int  # the protection interval that it was fitted for
    means: Floats  # items x coming periods
    dispersion: Floats  # variance / mean over the protection interval; 0 if demand never varies
    period_dispersion: Floats  # the same in one period
    lag: Floats  # the share by which past forecasts were too low; it is counted in the dispersion
    lot: Floats  # demand is a negative binomial number of these; 0 where it is gamma
    whole: Mask  # demand comes in whole units
    selling: Floats  # the share of periods with demand
    size_variation: Floats  # the squared coefficient of variation of those demands
    follows_weekdays: Mask
    is_seasonal: Mask  # clearly so; the means of others may hold a trace of a season
    age: Floats  # periods since the launch; infinite if the history shows none
    silence: Floats  # last periods without a sale, if chance does not explain them
    largest: Floats  # the most sold in any window; pro rata, if the history is shorter

    @property
    def sells(self) -> Mask:
        return self.means[:, 0] > 0

    @property
    def is_constant(self) -> Mask:
        return np.asarray(self.sells & (self.dispersion == 0))

    @property
    def step(self) -> Floats:
        """Levels are multiples of this: a lot, a unit, or 0 for any amount."""
        return np.where(self.lot > 0, self.lot, self.whole)

    @cached_property
    def varies(self) -> Mask:
        """Whether the mean changes from period to period."""
        return np.asarray(np.any(self.means != self.means[:, :1], axis=1))

    @cached_property
    def cumulative(self) -> Floats:
        """The mean demand of the next 0, 1, 2, ... periods."""
        sums = np.zeros((len(self.means), self.means.shape[1] + 1))
        np.cumsum(self.means, axis=1, out=sums[:, 1:])
        return sums

    def cautious(self, catching_up: Mask, widening: Floats) -> "Forecast":
        """With some items' means raised by their lag, and all spread beyond counts widened."""
        beyond_counts = np.maximum(self.dispersion - _COUNTING_SPREAD * self.lot, 0)
        return replace(
            self,
            means=self.means * (1 + self.lag * catching_up)[:, None],
            dispersion=self.dispersion + widening * beyond_counts,
        )

    def total(self, items: Indices, start: Floats, end: Floats) -> Floats:
        """The mean demand between two times, in periods from the end of the sales."""

        def until(time: Floats) -> Floats:
            period = np.minimum(time.astype(np.intp), self.means.shape[1] - 1)
            sums = self.cumulative[items, period] + (time - period) * self.means[items, period]
            return np.asarray(sums)

        return until(end) - until(start)

    def law(self, items: Indices, mean: Floats) -> Demand:
        """These items' demand over a span in which it has this mean."""
        return Demand(mean, self.dispersion[items], self.lot[items])
