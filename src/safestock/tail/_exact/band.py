"""The chance that a sum passes a level while its largest term lies in a given band.

The terms are then bounded above, so even a heavy tail can be tilted until the level is the sum's
mean. There the Fourier transform's rounding, which is absolute, is small beside the answer.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from safestock._engine import FloatArray, TooMuchWorkError
from safestock.tail._exact.term import Term

# Either grid takes about half a second and 200 MB; a continuous law's has five points to a cell.
_MAX_LATTICE_CELLS, MAX_CELLS = 1 << 21, 1 << 19
# The tilted sum's range is some 20 standard deviations or more, so fewer would tell nothing.
_FIRST_CELLS = 1 << 9
# The tilted chance that is left out at each end of the terms and of the sum: that of rounding.
_NEGLIGIBLE = 1e-15
# A tilt grows by at most about exp(700) across a band, so by a few times across one of these.
_TILTING_CUTS = 512
# A level at which weights are exp(this) times those at the highest gets a band of its own.
_MAX_LOG_WEIGHT = 300.0
_EPSILON = 2.0**-52


class Part(NamedTuple):
    """Terms below the band, or in it: their distances from level / terms, and log masses."""

    offsets: FloatArray
    logs: FloatArray

    def tilted(self, slope: float) -> tuple[float, FloatArray]:
        """The logarithm of the tilted mass, and each point's share of it."""
        if not len(self.logs):
            return -math.inf, self.logs
        exponents = self.logs + slope * self.offsets
        weights = np.exp(exponents - (peak := exponents.max()))
        return peak + math.log(total := weights.sum()), weights / total


class Tilted(NamedTuple):
    """The terms under a tilt, given that at least one is in the band."""

    log_bound: float  # Chernoff's, on the chance sought
    share: float  # of one free term's mass that is in the band
    counts: tuple[FloatArray, FloatArray]  # how many terms to expect at each point of the parts


def _tilt(parts: Sequence[Part], terms: int, slope: float) -> Tilted:
    (log_below, below), (log_inside, inside) = (part.tilted(slope) for part in parts)
    log_total = float(np.logaddexp(log_below, log_inside))
    share = math.exp(log_inside - log_total)
    count = 1.0
    if terms * share > _EPSILON:
        count = terms * share / (-math.expm1(terms * math.log1p(-share)) if share < 1 else 1)
    log_bound = (terms - 1) * log_total + log_inside + math.log(terms / count)
    return Tilted(log_bound, share, (max(terms - count, 0) * below, count * inside))


class Band:
    """The largest term is above `low` and at most `high`. The first of `levels` is the highest.

    Attributes
    ----------
    log_bounds : ndarray
        For each level, the logarithm of the unit in which the next three are given.
    chances, grid_errors, noise : ndarray
        The answers, the errors that `refine` lessens, and those that it does not.
    at_end : float
        How many tilted terms are expected in the last cell of the law's table.
    """

    def __init__(self, term: Term, terms: int, levels: FloatArray, low: float, high: float) -> None:
        self.term, self.terms, self.low, self.high = term, terms, low, high
        self.level, self.gaps = float(levels[0]), levels - levels[0]
        self.centre = self.level / terms
        self.slope = self.at_end = self._change = 0.0
        self.cells = 0
        self.log_bounds = np.full(len(levels), -np.inf)
        self.chances, self.grid_errors, self.noise = np.zeros((3, len(levels)))
        # With a term below the floor, the others cannot lift the sum to a level. The margin keeps
        # the jump that this leaves in the density away from where the tail is read.
        room = terms * high - self.level
        self._served = self.gaps >= -room  # a floor for lower levels would coarsen the grid
        floor = max(high - (room - self.gaps[self._served][-1]) * 17 / 16, term.low)
        self._ranges = [(floor, max(low, floor)), (max(low, floor), high)]
        reach = high - self.centre
        cuts = np.append(
            self.centre + reach * np.linspace(-1, 1, _TILTING_CUTS),
            high - reach * 2.0 ** np.arange(-8, 8, 0.5),
        )
        parts = [self._part(*ends, np.sort(cuts)) for ends in self._ranges]
        if not len(parts[1].logs) or parts[1].offsets[-1] <= 0:
            self.noise[1:] = np.inf  # nothing passes the highest level, which tells of no other
            self.log_bounds[1:] = 0.0
            return
        self.slope = self._best_slope(parts)
        tilted = _tilt(parts, terms, self.slope)
        self.log_bounds = tilted.log_bound - self.slope * self.gaps
        self.at_end = float(tilted.counts[1][parts[1].offsets > term.last - self.centre].sum())
        self._window = self._trim(parts, tilted)
        if term.on_lattice:
            if self._span > _MAX_LATTICE_CELLS:
                raise TooMuchWorkError(
                    f"method 'exact' would need over {_MAX_LATTICE_CELLS:,} values of this sum; "
                    "count in larger units, or use method='simulation'"
                )
            self.cells = scipy.fft.next_fast_len(int(self._span) + 16, real=True)
            self.chances, self.grid_errors, self.noise = self._on_grid(1.0)
        else:
            self.cells = _FIRST_CELLS // 2
            self.refine()
            self.refine()

    @property
    def _span(self) -> float:
        return self._window[1] - self._window[0]

    @property
    def can_refine(self) -> bool:
        return not self.term.on_lattice and 0 < self.cells < MAX_CELLS

    def refine(self) -> None:
        """Halve the step. The error goes as its fourth power, or its square at a kink."""
        self.cells *= 2
        chances, roughness, self.noise = self._on_grid(self._span / (self.cells - 16))
        change: Any = np.abs(chances - self.chances)
        # Two grids may agree by chance, so the change before counts too, at the rate expected.
        earlier = self._change / 16 if self.cells > 2 * _FIRST_CELLS else 0
        self.grid_errors = np.maximum(np.maximum(change, earlier), roughness)
        self.chances, self._change = chances, change

    def _part(self, low: float, high: float, cuts: FloatArray) -> Part:
        if not low < high:
            return Part(np.empty(0), np.empty(0))
        inner = cuts[(cuts > low) & (cuts < high)]
        points, masses = self.term.masses(np.concatenate([[low], inner, [high]]))
        return Part(points - self.centre, np.log(masses))

    def _best_slope(self, parts: Sequence[Part]) -> float:
        def excess(slope: float) -> float:
            counts = _tilt(parts, self.terms, slope).counts
            return sum(float(c @ part.offsets) for c, part in zip(counts, parts, strict=True))

        if excess(0.0) >= 0:
            return 0.0
        inner, outer = 0.0, 1 / (self.high - self.centre)
        while excess(outer) < 0:
            inner, outer = outer, 4 * outer
        return float(
            scipy.optimize.brentq(excess, inner, outer, xtol=1e-300, rtol=1e-5, disp=False)
        )

    def _trim(self, parts: list[Part], tilted: Tilted) -> tuple[float, float]:
        """Narrow the parts to what matters, and return the range of the sum about the level."""
        variance = 0.0
        for i, ((offsets, logs), counts) in enumerate(zip(parts, tilted.counts, strict=True)):
            if counts.sum() <= 2 * _NEGLIGIBLE:
                parts[i], self._ranges[i] = Part(offsets[:0], logs[:0]), (0.0, 0.0)
                continue
            spare = self.term.points_per_cell
            first = int(np.searchsorted(np.cumsum(counts), _NEGLIGIBLE)) - spare
            stop = len(counts) - int(np.searchsorted(np.cumsum(counts[::-1]), _NEGLIGIBLE)) + spare
            low, high = self._ranges[i]
            low = offsets[first - 1] + self.centre + self.term.on_lattice / 2 if first > 0 else low
            high = (
                offsets[stop] + self.centre - self.term.on_lattice / 2 if stop < len(logs) else high
            )
            kept = slice(max(first, 0), stop)
            parts[i], self._ranges[i] = Part(offsets[kept], logs[kept]), (low, high)
            offsets, counts = offsets[kept], counts[kept]
            variance += float(counts @ (offsets - counts @ offsets / counts.sum()) ** 2)
        sd = max(math.sqrt(variance), 1e-3 * (self._ranges[1][1] - self._ranges[1][0]))
        return -self._reach(parts, -1 / sd), self._reach(parts, 1 / sd)

    def _reach(self, parts: Sequence[Part], unit: float) -> float:
        """How far from the level the tilted sum goes, by Chernoff's bound on the side of `unit`."""
        start = _tilt(parts, self.terms, self.slope).log_bound + math.log(_NEGLIGIBLE)
        best, push = math.inf, 32 * unit  # a normal sum is best pushed by 8, most others by less
        while True:
            reach = (_tilt(parts, self.terms, self.slope + push).log_bound - start) / abs(push)
            if not reach < best:
                return max(best, 0.0)
            best, push = reach, push / 2

    def _on_grid(self, step: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The chances, their roughness and their noise, from the tilted sum on a ring of cells."""
        origin = round(self.centre) - self.centre if self.term.on_lattice else 0.0
        parts = []
        for low, high in self._ranges:
            nodes = np.empty(0)
            if low < high and not self.term.on_lattice:
                nodes = np.arange((low - self.centre) // step, (high - self.centre) // step + 1)
            parts.append(self._part(low, high, self.centre + step * nodes))
        tilted = _tilt(parts, self.terms, self.slope)
        below, inside = (
            self._transform((part.offsets - origin) / step, counts)
            for part, counts in zip(parts, tilted.counts, strict=True)
        )
        transform, envelope = _at_least_one(below, inside, tilted.share, self.terms)
        first = math.floor((self._window[0] - self.terms * origin) / step) - 8
        masses = np.roll(scipy.fft.irfft(transform, self.cells), -first)
        # Where each level lies on the ring, and the weights that undo the tilt from there on.
        top = -self.terms * origin / step - first
        places, decay = top + self.gaps / step, self.slope * step
        exponents = decay * (top - np.arange(self.cells))
        masses *= np.exp(np.minimum(exponents, _MAX_LOG_WEIGHT))
        readable = (places >= 5) & (
            decay * (top - places + 4 * (not self.term.on_lattice)) < _MAX_LOG_WEIGHT
        )
        chances, roughness = _read(masses, np.maximum(places, 5), self.term.on_lattice)
        scale = np.exp(min(tilted.log_bound - self.log_bounds[0], 700) + self.slope * self.gaps)
        # Rounding in the transform, at each frequency, times how much the reading feels it.
        angles = 2 * math.pi / self.cells * np.arange(len(envelope))
        feel = 1 / np.maximum(np.hypot(min(decay, 1), angles / 2), 1 / self.cells)
        noise = 2 * _EPSILON * (self.terms + 30) * float(envelope @ feel) / self.cells
        errors = np.where(readable & self._served, roughness * scale, np.inf)
        return chances * scale, errors, np.full(len(places), noise + 6 * _NEGLIGIBLE)

    def _transform(self, positions: FloatArray, counts: FloatArray) -> Any:
        """Each mass goes to four cells so as to keep three moments, which needs negative shares."""
        if not (total := counts.sum()) > 0:
            return np.zeros(self.cells // 2 + 1)
        if self.term.on_lattice:
            cells, shares = np.round(positions).astype(np.int64), counts
        else:
            whole = np.floor(positions)
            cells = whole.astype(np.int64) + np.arange(-1, 3)[:, None]
            shares = _cubic_weights(positions - whole) * counts
        ring = np.bincount((cells % self.cells).ravel(), shares.ravel(), self.cells)
        return scipy.fft.rfft(ring / total)


def _at_least_one(below: Any, inside: Any, share: float, terms: int) -> tuple[Any, FloatArray]:
    """The transform of the sum, given a term in the band; and a bound on what is rounded in it.

    That is (below + inside)^terms - below^terms, here by a recursion that subtracts nothing.
    """
    below = (1 - share) * below
    either = below + share * inside
    size = np.maximum(np.abs(below), np.abs(either))
    live = size > (1e-22 / terms) ** (1 / (terms - 1))
    below, inside, either = below[live], inside[live], either[live]
    none, some = below, inside  # `some` leaves out a factor `share`, which may be tiny
    for bit in f"{terms:b}"[1:]:
        none, some = none * none, some * (2 * none + share * some)
        if bit == "1":
            none, some = none * below, some * either + none * inside
    transform, envelope = np.zeros(len(live), complex), np.zeros(len(live))
    transform[live] = some / some[0]
    envelope[live] = size[live] ** (terms - 1) + np.abs(transform[live])
    return transform, envelope


def _read(masses: FloatArray, places: FloatArray, atoms: bool) -> tuple[FloatArray, FloatArray]:
    """The mass beyond each place, and how far it is there from being a smooth curve."""
    onward = np.cumsum(masses[::-1])[::-1]
    whole = np.floor(places).astype(np.intp)
    if atoms:
        return onward[whole + 1], np.zeros(len(places))
    near = whole + np.arange(-2, 4)[:, None]
    # The trapezoidal rule, with the first correction of Euler and Maclaurin.
    tails = onward[near] - masses[near] / 2 + (masses[near + 1] - masses[near - 1]) / 24
    # A kink errs by a thirtieth of the fourth difference; a peak within one cell, by a quarter.
    roughness = np.abs(np.diff(tails, 4, axis=0)).max(axis=0) / 4
    return (_cubic_weights(places - whole) * tails[1:5]).sum(axis=0), roughness


def _cubic_weights(t: FloatArray) -> FloatArray:
    """Lagrange's, for the nodes -1, 0, 1 and 2."""
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return np.array([inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)])
