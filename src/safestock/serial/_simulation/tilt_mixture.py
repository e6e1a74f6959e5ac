"""Choosing the tilts from which paths are drawn.

The conjugate tilt suits shortages that build up slowly behind the bottleneck. It misses those that
come early: from a faster stage when the bottleneck is distant, or within a lead time when capacity
is slack. So tilts are added, greedily, until each period in which a shortage can matter has one
under which its weight is not far above the answer.
"""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray
from safestock.serial._problem.network import Network
from safestock.serial._simulation.chernoff import LOG_NEGLIGIBLE, Bounds

# The log of the largest weight, over the answer. At 4.5 times, few tilts give a small variance.
_TOLERANCE = 1.5
# Shortages under 1e-9 of the answer get no tilt of their own: no run could see that they were
# missed.
_UNIMPORTANT = -21.0

# Every path is weighed under each, so 24 already make a reading seven times as dear as one does.
MAX_COMPONENTS = 24
# Added to each share, since weights grow as its inverse: even among 24, none gets under 2%.
_MIN_SHARE = 0.05


@dataclass(frozen=True)
class Component:
    """Paths with one tilt, given up after `life` periods; it aims at shortages in period
    `horizon`, and none that matters comes after period `last_horizon`."""

    tilt: float
    cumulant: float
    share: float
    life: float
    horizon: float
    last_horizon: float
    is_conjugate: bool = False


def choose_components(
    network: Network, bounds: Bounds, levels: FloatArray, log_importance: FloatArray
) -> list[Component]:
    """A mixture for these levels; `log_importance`, at most 0, tells how much each counts."""
    weights = bounds.at(levels)
    chances = weights.min(axis=0)
    scale = np.maximum(chances.max(axis=-1), -1e4)[:, None]
    chances = chances - scale + log_importance[:, None]
    weights = weights - scale + log_importance[:, None] / 2
    matters = chances > _UNIMPORTANT

    root = bounds.conjugate
    final_line = bounds.periods >= network.boundary.settles_at
    if root is not None and not network.is_random:
        likely = (chances[:, final_line] > LOG_NEGLIGIBLE).any()
        root = root if likely else None
    chosen = [] if root is None else [root]
    covered = np.where(matters, np.inf if root is None else weights[root], -np.inf)
    neglected = covered > _TOLERANCE
    while covered.max() > _TOLERANCE and len(chosen) < MAX_COMPONENTS:
        event = np.where(covered > _TOLERANCE, chances, -np.inf).argmax()
        chosen.append(int(weights.reshape(len(weights), -1)[:, event].argmin()))
        covered = np.minimum(covered, weights[chosen[-1]])
    chosen = chosen or [0]

    needed = neglected if root is not None else chances > LOG_NEGLIGIBLE
    last = int(np.flatnonzero(needed.any(axis=0)).max(initial=0))
    life = bounds.periods[min(last + 1, len(bounds.periods) - 1)] - 1
    life = float(max(life, bounds.periods[last]))

    serving = weights[chosen].argmin(axis=0)
    served = np.array([np.where(serving == k, chances, -np.inf) for k in range(len(chosen))])
    shares = np.exp(served.max(axis=(1, 2)))
    shares = shares / max(shares.sum(), 1e-300) + _MIN_SHARE
    return [
        Component(
            float(bounds.tilts[row]),
            float(bounds.cumulants[row]),
            float(share / shares.sum()),
            math.inf if k == 0 and root is not None else life,
            float(bounds.periods[events.max(axis=0).argmax()]),
            float(bounds.periods[np.flatnonzero(chances.max(axis=0) > -10).max(initial=0)]),
            is_conjugate=k == 0 and root is not None,
        )
        for k, (row, share, events) in enumerate(zip(chosen, shares, served, strict=True))
    ]
