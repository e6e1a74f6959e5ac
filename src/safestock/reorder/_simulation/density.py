"""The weights that gradient estimators take from the demand's density."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray, warn
from safestock.laws import Law
from safestock.reorder._problem.case import Case

Side: TypeAlias = Literal["left", "right", "two_sided"]
SIDES = ("left", "right", "two_sided")

# As in _kernels/reorder/densities.pxd. Fewer than four such cells would hold too few openings.
_CELLS = 2048


def power_at_start(demand: Law) -> float:
    """Return a, where the density near the least demand goes as x^(a - 1): a gamma law's shape."""
    least = max(demand.support[0], 0.0)
    near, far = demand.pdf(least + (demand.mean - least) * np.array([1e-8, 1e-6]))
    return 1 + math.log(far / near, 100) if near > 0 and far > 0 else math.inf


def warn_of_heavy_weights(demand: Law, side: Side, what: str, mend: str) -> None:
    # The variance is infinite up to powers of 1 and 1/2; the hundredth allows for the estimate.
    if power_at_start(demand) <= (0.99 if side == "left" else 0.51):
        warn(
            f"the density of {demand!r} has so sharp a peak that {what} has infinite variance, "
            f"and its interval may be too narrow; use {mend}"
        )


def room_above(gap: float, drawn: FloatArray) -> FloatArray:
    """Return the position less s. At S it is nudged up, to read a density right of any jump."""
    return np.where(drawn == 0, gap * (1 + 1e-13) + 1e-300, gap - drawn)


def critical_rates(
    demand: Law, side: Side, room: FloatArray, ordered: NDArray[np.bool_]
) -> FloatArray:
    """Return the rate at which a change of the gap reverses each period's decision to order.

    `room` is the position less s, before demand. The one-sided forms condition on the decision.
    """
    rates = np.zeros_like(room)
    used = room > 0
    if side != "two_sided":
        used &= ordered == (side == "right")
    z = room[used]
    density = demand.pdf(z)
    if side != "two_sided":
        density /= np.maximum(demand.sf(z) if side == "right" else demand.cdf(z), 1e-300)
    rates[used] = density
    return rates


@dataclass(frozen=True)
class ZeroDemand:
    """The part of a stockout's derivative that comes from periods without demand.

    Such a period ends short if it opens short, so that part is the chance of no demand times the
    density of the opening stock at 0. No path shows that density. It is read from the openings
    in [0, width), with weights that cancel its slope.
    """

    chance: float
    width: float

    @classmethod
    def of(cls, case: Case) -> "ZeroDemand":
        level, spread = case.order_up_to, case.setting.spread
        # The opening stock has an atom, or its density a jump, at each of these.
        starts = np.array([level, case.initial_stock])
        breaks = np.append(starts, starts % case.gap if case.gap else [])
        width = breaks[breaks > 1e-9 * spread].min(initial=spread / 16)
        cell = level / _CELLS if level > 0 else width / 4
        return cls(float(case.setting.demand.cdf(0.0)), cell * max(width // cell, 4))

    def rates(self, opening: FloatArray) -> FloatArray:
        share = opening / self.width
        return np.where((share > 0) & (share < 1), self.chance * (4 - 6 * share) / self.width, 0.0)
