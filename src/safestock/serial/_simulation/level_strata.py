"""The levels at which a path is read, and their weights.

Every reading is a constant plus an integral of alpha(x) = P(Y > x) over levels x. A path reads
alpha at a few stratified random levels, drawn roughly in proportion to what they contribute.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray
from safestock._kernels.arrays import IndexArray
from safestock.laws._internal import point_beyond
from safestock.serial._problem.network import Network
from safestock.serial._simulation.chernoff import LOG_NEGLIGIBLE, LOG_UNDERFLOW, Bounds

# More levels take variance out of a path's integral, but each adds some 20 ns to the path.
_STRATA = 16
# Each is a row of the kernel's table, which this keeps under a megabyte.
_MAX_JUMPS = 20_000

LogTail = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Cells:
    """Ranges of levels, with the log of the weight function's integral over each and its rise."""

    starts: FloatArray
    widths: FloatArray
    log_masses: FloatArray
    log_rises: FloatArray
    constant: float = 0.0

    @property
    def middles(self) -> FloatArray:
        return self.starts + self.widths / 2


@dataclass(frozen=True)
class Slots:
    """What crossing.pyx reads. Its weights are to be multiplied by exp(log_scales)."""

    pieces: FloatArray
    first_piece: IndexArray
    log_scales: FloatArray


def point_cells(levels: FloatArray) -> Cells:
    zeros = np.zeros(len(levels))
    return Cells(levels, zeros, zeros, zeros)


def backlog_cells(network: Network, bounds: Bounds, level: float) -> Cells:
    """E(Y - s)+ is the integral of alpha from s on."""
    offsets = np.append(0, network.spread * 2.0 ** np.arange(-6, 50))
    fall = bounds.envelope(level + offsets)
    end = offsets[np.append(fall[:-1] < max(fall[0] + LOG_NEGLIGIBLE, 1.5 * LOG_UNDERFLOW), True)][
        0
    ]
    probes, envelope = bounds.traced(level + np.linspace(0, max(end, offsets[1]), 33))
    probes, fall = probes - level, np.maximum.accumulate(fall[0] - envelope)
    steps = np.append(np.arange(0, 8, 0.02), np.arange(8, -LOG_NEGLIGIBLE, 0.2))
    edges = level + np.unique(
        np.append(np.interp(steps, fall, probes), np.linspace(0, probes[-1], 65))
    )
    widths = np.diff(edges)
    kept = widths > 0
    return Cells(edges[:-1][kept], widths[kept], np.log(widths[kept]), np.zeros(kept.sum()))


def unfilled_cells(network: Network, level: float, room: float) -> Cells:
    """Unfilled demand is the integral of P(D > v) alpha(s - v) over v > 0, with alpha = 1 below 0.

    The cells reach `room` below 0, for variants whose level is up to that much higher.
    """
    demand = network.demand
    end = min(level + room, point_beyond(demand, 1e-300))
    # Fine near 0, where P(D > v) may be steep, and throughout the body of the law.
    body = demand.mean + network.spread * np.arange(-8, 24, 1 / 16)
    edges = np.concatenate([np.linspace(0, end, 400), end * 0.8 ** np.arange(100), body, [level]])
    if demand.is_discrete:
        edges = np.append(np.linspace(0, end, 400), [level, *_jumps(network, end)])
    edges = np.unique(np.clip(np.append(edges, demand.support[0]), 0, end))
    widths, tails = np.diff(edges), demand.sf(edges)
    if demand.is_discrete and len(_jumps(network, end)) < _MAX_JUMPS:
        masses, rises = widths * demand.sf(edges[:-1] + widths / 2), np.zeros(len(widths))
    else:
        masses = np.clip(-np.diff(demand.loss(edges)), widths * tails[1:], widths * tails[:-1])
        rises = np.clip(-np.diff(np.log(np.maximum(tails, 1e-300))), 0, 3.0)
    kept = np.flatnonzero(masses > 0)[::-1]
    log_masses = np.log(masses[kept]) - math.log(demand.mean)
    constant = demand.loss(end) / demand.mean
    return Cells(level - edges[1:][kept], widths[kept], log_masses, rises[kept], constant)


def _jumps(network: Network, end: float) -> FloatArray:
    """Where a discrete law's tail steps down, thinned to _MAX_JUMPS if there are more."""
    values = getattr(network.demand, "values", None)
    if values is None:
        values = np.unique(np.round(np.linspace(0, end, min(int(end) + 2, _MAX_JUMPS))))
    values = values[values <= end]
    return np.asarray(
        values[np.linspace(0, len(values) - 1, min(len(values), _MAX_JUMPS)).astype(int)]
    )


def point_slots(cells: Cells, log_tail: LogTail) -> Slots:
    """One slot for each level."""
    count, log_scales = len(cells.starts), log_tail(cells.starts)
    pieces = np.zeros((count + 1, 5))
    pieces[:, 0], pieces[:-1, 1], pieces[:-1, 3] = np.arange(count + 1), cells.starts, -log_scales
    return Slots(pieces, np.minimum(np.arange(count + 1, dtype=np.intp), count - 1), log_scales)


def stratified_slots(cells: Cells, log_tail: LogTail) -> Slots:
    """Slots that share the cells in proportion to mass times `log_tail`'s guess of alpha."""
    log_shares = cells.log_masses + log_tail(cells.middles)
    log_scale = float(log_shares.max())
    shares = np.exp(log_shares - log_scale)
    log_scale += math.log(shares.sum())
    starts = _STRATA * np.append(0, np.cumsum(shares)) / shares.sum()
    starts = np.minimum(starts, _STRATA)
    starts[-1] = _STRATA
    kept = np.diff(starts) > 0
    rises = cells.log_rises[kept]
    mean_growth = np.expm1(np.maximum(rises, 1e-300)) / np.maximum(rises, 1e-300)
    log_weights = cells.log_masses[kept] - log_scale - np.log(np.diff(starts)[kept] * mean_growth)
    columns = starts[:-1][kept], cells.starts[kept], cells.widths[kept], log_weights, rises
    pieces = np.vstack([np.column_stack(columns), [_STRATA, 0, 0, 0, 0]])
    first_piece = np.searchsorted(pieces[:-1, 0], np.arange(_STRATA + 1), side="right") - 1
    return Slots(pieces, first_piece, np.array([log_scale]))
