"""Chernoff bounds on passing the boundary in each period, from which the sampler is designed."""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray
from safestock.serial._problem.network import Network

# exp of this is 1e-304, just above where doubles begin to lose digits.
LOG_UNDERFLOW = -700.0
# exp of this is 2e-16, so a part that much smaller than an answer changes no digit of it.
LOG_NEGLIGIBLE = -36.0
# A guess of a chance may be off by a factor of e, and by more where it is tiny.
_BEND, _BEND_SHARE = 1.0, 0.05
# Enough for a mean of a billion standard deviations.
_MAX_HALVINGS = 30


def refuse_heavy_tail(network: Network, method: str) -> None:
    if network.demand.tilt_limit == 0:
        raise ValueError(
            f"method {method!r} tilts demand, which is impossible for the heavy tail of "
            f"{network.demand!r}; use method='auto'"
        )


@dataclass(frozen=True)
class Bounds:
    """log P(A_n > x + r_n) <= exponents[tilt, period] - tilt * x, for a sample of each."""

    tilts: FloatArray
    cumulants: FloatArray
    periods: FloatArray
    exponents: FloatArray
    conjugate: int | None  # the row of the conjugate point

    def at(self, levels: FloatArray) -> FloatArray:
        """The bounds as [tilt, level, period]."""
        return np.asarray(self.exponents[:, None] - np.outer(self.tilts, levels)[:, :, None])

    def envelope(self, levels: FloatArray) -> FloatArray:
        """The log of the bound for the likeliest period: roughly log P(Y > level)."""
        return np.asarray(np.maximum(self.at(levels).min(axis=0).max(axis=-1), 2 * LOG_UNDERFLOW))

    def traced(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These rising levels and more, so that the envelope is nearly straight between them; and
        the envelope. Under steady demand it falls off a cliff, which fixed levels would miss."""
        values, unsure = self.envelope(levels), np.arange(len(levels) - 1)
        for _ in range(_MAX_HALVINGS):
            if not len(unsure := unsure[values[unsure] > LOG_UNDERFLOW]):
                break
            middles = (levels[unsure] + levels[unsure + 1]) / 2
            found, line = self.envelope(middles), (values[unsure] + values[unsure + 1]) / 2
            bent = np.abs(found - line) > _BEND + _BEND_SHARE * np.abs(found)
            after = unsure[bent] + 1
            levels = np.insert(levels, after, middles[bent])
            values = np.insert(values, after, found[bent])
            added = after + np.arange(len(after))
            unsure = np.union1d(added - 1, added)
        return levels, values


def chernoff_bounds(network: Network) -> Bounds:
    demand, root = network.demand, network.conjugate_point
    sd = math.sqrt(demand.variance) or demand.mean
    weakest = min(0.02 / sd, (root or math.inf) / 8)
    # Evenly spaced in log t when weak, and in the log of the distance to the limit when strong.
    # A ratio of 1.12 puts one within 6% of any best tilt, near which the bound is flat.
    strengths = weakest * 1.12 ** np.arange(min(math.log(400 / sd / weakest, 1.12), 300))
    tilts = np.append(0.0, strengths / (1 + strengths / demand.tilt_limit))
    if root is not None:
        tilts = np.append(tilts, root)
    cumulants = np.array([demand.cumulant(tilt) for tilt in tilts.tolist()])
    usable = cumulants < 1e12
    conjugate = int(usable.sum()) - 1 if root is not None and usable[-1] else None
    tilts, cumulants = tilts[usable], cumulants[usable]

    first, top = network.reach
    late = np.round(1.25 ** np.arange(1, 125))
    corners = np.cumsum([periods for _, periods in network.boundary.steps])
    periods = np.unique(np.concatenate([late, top + 1, top, first, corners, top.max() + late[:12]]))
    periods = periods[periods >= 1]
    if network.is_random:
        capacities = np.array([network.certain_capacities(tilt) for tilt in tilts.tolist()])
        heights = np.array([network.lines(periods, row).min(axis=-1) for row in capacities])
    else:
        heights = network.boundary.at(periods)[None]
    with np.errstate(invalid="ignore"):
        exponents = np.outer(cumulants, periods) - tilts[:, None] * heights
    possible = heights < np.inf
    if not network.is_random:
        possible &= heights + network.slack < periods * demand.support[1]
    return Bounds(tilts, cumulants, periods, np.where(possible, exponents, -np.inf), conjugate)
