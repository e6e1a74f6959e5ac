"""Making a table of a law that is known only through its density or its probabilities."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import FloatArray
from safestock.laws._discrete import CutOffDiscrete, Discrete
from safestock.laws._tabulated import DEPTHS, ORDER, TO_POWERS, WEIGHTS, Tabulated

Curve = Callable[[FloatArray], FloatArray]

# Leaves 18 digits above underflow, for products with widths and weights.
_NEGLIGIBLE = 1e-290
# A hundredth of the exact methods' usual 1e-6. Common laws then take 300 to 2,300 cells.
_DENSITY_RTOL = 1e-8
# About ten times that, so only a noisy density gets here.
_MAX_CELLS = 20_000
# A misfit as large as the density tells only that the cell is far too wide, or holds a jump.
_MAX_PARTS = 16
# A table that lacks more than this has passed over a narrow hump, which the cdf then finds.
_MAX_LOST_MASS = 1e-9
# Fewer than a count law may have, as each of these costs an evaluation by SciPy.
_MAX_ATOMS = 1 << 20

# Besides its Gauss points, a cell is probed just inside each edge, where a jump could hide.
_PROBES = np.array([1e-9, 1 - 1e-9])
_TO_PROBES = np.vander(_PROBES, ORDER, increasing=True) @ TO_POWERS.T
_ALL_DEPTHS = np.append(DEPTHS, _PROBES)[:, None]


@dataclass(frozen=True)
class Source:
    """A law to be tabulated; `density` gives the probabilities of a discrete one."""

    name: str
    density: Curve
    cdf: Curve
    sf: Curve
    support: tuple[float, float]
    quartiles: tuple[float, float, float]
    jumps: tuple[float, ...] = ()  # where the density is known to have them

    def at(self, x: FloatArray) -> FloatArray:
        # Far out, some densities come back as inf / inf.
        values = np.asarray(self.density(x), dtype=np.float64)
        return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def tabulate_density(source: Source) -> Tabulated:
    """Cells on which a polynomial matches the density, out to where it is about 1e-290."""
    lower, median, upper = source.quartiles
    scale = upper - lower
    left, right = (_outward_edges(source, median, end, scale) for end in source.support)
    edges = np.unique(np.concatenate([left, [median], right, source.jumps]))
    edges, masses = _refine(source, edges, scale)
    if 1 - masses.sum() > _MAX_LOST_MASS:
        found = _find_humps(source, edges, masses.sum(axis=1))
        edges, masses = _refine(source, np.union1d(edges, found), scale)
    if not abs(masses.sum() - 1) < 1e-6:
        raise ValueError(
            f"{source.name} cannot be tabulated: its density adds up to {masses.sum():.7g}; "
            "pass Discrete.from_samples of a sample instead"
        )
    mass = masses.sum(axis=1)
    # Cells fainter than this were not refined, so their polynomials mean nothing.
    faint = np.ascontiguousarray((masses / WEIGHTS).T).max(axis=0) * scale <= _NEGLIGIBLE * np.diff(
        edges
    )
    first, last = np.flatnonzero(~faint)[[0, -1]]
    edges, masses, mass = edges[first : last + 2], masses[first : last + 1], mass[first : last + 1]

    distance = np.abs((edges[1:] + edges[:-1]) / 2 - median) / scale
    # What the last three decades of a long table add to a moment tells whether it converges.
    far = distance > max(distance.max() / 1e3, 1e6)
    far &= np.isinf(np.where(edges[1:] > median, source.support[1], source.support[0]))
    if (mass * distance)[far].sum() > 1e-7:
        raise ValueError(f"{source.name} has no finite mean, or a tail too heavy to tabulate")
    finite_variance = bool((mass * distance**2)[far].sum() < 1e-5)
    tilts = [
        math.copysign(math.inf, edge - median)
        if math.isfinite(end)
        else _tilt_limit(source, median, edge)
        for end, edge in zip(source.support, edges[[0, -1]], strict=True)
    ]
    return Tabulated(
        edges,
        masses / masses.sum(),
        (tilts[0], tilts[1]),
        finite_variance,
        source.support,
        source.name,
    )


def _outward_edges(source: Source, median: float, end: float, scale: float) -> FloatArray:
    """Edges from the median to one end, spreading out and then closing in on a finite end."""
    offsets = scale * 2.0 ** np.arange(-2, 330)
    if math.isfinite(end):
        span = abs(end - median)
        gaps = span * 2.0 ** -np.arange(1, 100)
        closing = end - math.copysign(1, end - median) * gaps[gaps > 1e-9 * abs(end)]
        spreading = median + np.copysign(offsets[offsets < span / 2], end - median)
        return np.concatenate([spreading, closing, [end]])
    points = median + np.copysign(offsets, end)
    # In steps, since a density may be slow or wrong far beyond its mass.
    density = source.at(points[:8])
    for stop in range(8, len(points), 8):
        if stop > len(density):
            density = np.append(density, source.at(points[len(density) : stop + 24]))
        faint = density[stop - 8 : stop] * scale < _NEGLIGIBLE
        if faint[-1]:
            last = stop - 8 + int(np.flatnonzero(~np.append(False, faint))[-1])
            beyond = (source.sf if end > 0 else source.cdf)(points[[last]])[0]
            if not beyond > 1e-12:  # else this is only a gap between two humps
                return points[: last + 1]
    return points


def _refine(source: Source, edges: FloatArray, scale: float) -> tuple[FloatArray, FloatArray]:
    """Split cells until their polynomials fit; return the edges and the Gauss points' masses."""
    left, right = edges[:-1], edges[1:]
    settled_edges, settled_masses = [], []
    cells = len(left)
    while len(left):
        width = right - left
        values = source.at(right - width * _ALL_DEPTHS)  # a column for each cell
        inner, peak = values[:ORDER], values.max(axis=0)
        misfit = np.abs(_TO_PROBES @ inner - values[ORDER:]).max(axis=0)
        split = (misfit > _DENSITY_RTOL * peak) & (peak * scale > _NEGLIGIBLE)
        split &= width > 1e-11 * np.maximum(np.abs(left), np.abs(right)) + 1e-31 * scale
        split &= (left != source.support[0]) & (right != source.support[1])
        # A tenth more than the misfit calls for, so that few parts need splitting again.
        needed = 1.1 * (misfit / np.maximum(_DENSITY_RTOL * peak, 1e-320)) ** (1 / ORDER)
        parts = np.minimum(np.ceil(needed), _MAX_PARTS).astype(np.intp)
        if cells + (parts[split] - 1).sum() > _MAX_CELLS / 2:
            parts[:] = 2  # a noisy density: spend the rest where mass is
            split &= (misfit * width > 1e-12) & (cells + split.sum() <= _MAX_CELLS)
        cells += int((parts[split] - 1).sum())
        settled_edges.append(left[~split])
        settled_masses.append((inner * WEIGHTS[:, None] * width).T[~split])
        left, right = _cut(left[split], right[split], parts[split])
    starts = np.concatenate(settled_edges)
    order = np.argsort(starts)
    edges, masses = np.append(starts[order], edges[-1]), np.concatenate(settled_masses)[order]
    # A density may be infinite at an end, so the end cells take their mass from the cdf.
    for end, inner_edge, mass_beyond in ((0, 1, source.cdf), (-1, -2, source.sf)):
        if edges[end] == source.support[end]:
            masses[end] = np.nan_to_num(mass_beyond(edges[[inner_edge]])).clip(0) * WEIGHTS
    return edges, masses


def _cut(left: FloatArray, right: FloatArray, parts: Any) -> tuple[FloatArray, FloatArray]:
    """The left and right edges of each cell's equal parts."""
    stops = np.cumsum(parts)
    cell = np.repeat(np.arange(len(parts)), parts)
    starts = left[cell] + ((right - left) / parts)[cell] * (
        np.arange(len(cell)) - (stops - parts)[cell]
    )
    ends = np.roll(starts, -1)
    ends[stops - 1] = right
    return starts, ends


def _find_humps(source: Source, edges: FloatArray, mass: FloatArray) -> FloatArray:
    """Edges that close in on mass which the cdf shows and the Gauss points have missed."""
    left, right, found = edges[:-1], edges[1:], []
    lacking = np.diff(source.cdf(edges)) - mass
    # Six rounds find a hump a ten-millionth as wide as its cell. Only the worst cells are followed,
    # since a cdf that SciPy integrates is slow, and noisy everywhere.
    for _ in range(6):
        worst = np.argsort(-lacking)[:32]
        worst = worst[lacking[worst] > _MAX_LOST_MASS]
        if not len(worst):
            break
        left, right = _cut(left[worst], right[worst], np.full(len(worst), _MAX_PARTS))
        found.append(left)
        seen = source.at(right[:, None] - (right - left)[:, None] * DEPTHS) @ WEIGHTS
        lacking = source.cdf(right) - source.cdf(left) - seen * (right - left)
    return np.concatenate([[], *found])


def _tilt_limit(source: Source, median: float, edge: float, whole: bool = False) -> float:
    """The strongest tilt towards `edge` that the table can bear; 0 if the tail is heavy.

    A heavy tail is one whose logarithm is still flattening at the end of the table.
    """
    points = np.linspace(median, edge, 257)
    points = median + np.round(points - median) if whole else points
    density = source.at(points)
    last = np.flatnonzero(density > 1e-300).max(initial=0)
    chosen = [last * 3 // 5, last * 4 // 5, last]
    points = points[chosen]
    reach = points[-1] - median
    near, far = -np.diff(np.log(density[chosen])) / np.diff(points)
    if not (np.isfinite(far) and far / near > 0.996 and far * reach > 20):
        return 0.0
    # Leave the tilted density room to fall by e^-16 before the table ends.
    return float(far * max(1 - 16 / (far * reach), 0.5))


def tabulate_atoms(source: Source, shift: float) -> Discrete:
    """The probabilities of a law on whole steps from its median, moved by `shift`."""
    median = source.quartiles[1]
    low, high = source.support
    reach = 64
    while True:
        values = median + np.arange(max(low - median, -reach), min(high - median, reach) + 1)
        probs = source.at(values)
        open_ends = [values[i] != source.support[i] and probs[i] > _NEGLIGIBLE for i in (0, -1)]
        if len(values) >= _MAX_ATOMS or not (any(open_ends) or probs.sum() < 1 - 1e-9):
            break
        if (values[0], values[-1]) == source.support:
            break
        reach *= 4
    # What a slow tail leaves beyond the table adds about this much to the mean.
    lost_mean = probs[[0, -1]] @ (np.array(open_ends) * (values[[0, -1]] - median) ** 2)
    if lost_mean > 1e-5 or abs(probs.sum() - 1) > 1e-7:
        raise ValueError(
            f"{source.name} spreads over more than {_MAX_ATOMS:,} values; count in larger units "
            "or use a continuous law"
        )
    if math.isfinite(high):
        return Discrete(values + shift, probs)
    limit = _tilt_limit(source, median, values[probs > 0][-1], whole=True)
    return CutOffDiscrete(values + shift, probs, limit)
