"""Continuous laws held as a polynomial density on each of many cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock.laws._base import Law, tilted_weights, weighted_cumulant
from safestock.laws._samplers import UNREACHABLE, Kind, pack_table

# The misfit then goes as a cell's width to this power, and the change to powers costs five digits.
ORDER = 8
_nodes, _weights = np.polynomial.legendre.leggauss(ORDER)
# Gauss points by depth, the distance down from a cell's right edge as a share of its width.
DEPTHS, WEIGHTS = (_nodes + 1) / 2, _weights / 2
# These few still give the mass, mean and variance of a cell's polynomial exactly.
FEW_POINTS = 5
_nodes, _weights = np.polynomial.legendre.leggauss(FEW_POINTS)
_FEW_DEPTHS, _FEW_WEIGHTS = (_nodes + 1) / 2, _weights / 2
TO_POWERS = np.linalg.inv(np.vander(DEPTHS, increasing=True)).T
_INTEGRATING = np.array([[math.perm(k + times, times) for k in range(ORDER)] for times in range(3)])

# The sampler's cdf is true at the edges of its cells, so it errs by far less than one's mass.
# Smaller cells would make a larger table, and slower draws.
_MAX_SAMPLER_CELL_MASS = 1 / 512


@dataclass(frozen=True, repr=False, eq=False)
class Tabulated(Law):
    """A tabulated law. A first cell of no width is an atom."""

    _edges: FloatArray
    _masses: FloatArray  # what each Gauss point of each cell stands for
    _tilt_range: tuple[float, float]  # stronger tilts would push mass off the table
    _finite_variance: bool
    _ends: tuple[float, float]
    source: str

    def __repr__(self) -> str:
        return self.source

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tabulated):
            return NotImplemented
        same_cells = np.array_equal(self._edges, other._edges)
        return same_cells and np.array_equal(self._masses, other._masses)

    def __hash__(self) -> int:
        return hash(self._masses.tobytes())

    @cached_property
    def _widths(self) -> FloatArray:
        return np.diff(self._edges)

    @cached_property
    def _points(self) -> FloatArray:
        return self._edges[1:, None] - self._widths[:, None] * DEPTHS

    @cached_property
    def mean(self) -> float:
        return float((self._masses * self._points).sum())

    @cached_property
    def variance(self) -> float:
        if not self._finite_variance:
            return math.inf
        return float((self._masses * (self._points - self.mean) ** 2).sum())

    @property
    def support(self) -> tuple[float, float]:
        return self._ends

    @property
    def tilt_limit(self) -> float:
        return self._tilt_range[1]

    @cached_property
    def _powers(self) -> FloatArray:
        """Each cell's mass per unit of depth, as coefficients of the powers of depth."""
        return np.asarray((self._masses / WEIGHTS) @ TO_POWERS)

    @cached_property
    def _tails(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The cdf, sf and loss at each cell's right edge."""
        mass = self._masses.sum(axis=1)
        above = np.append(np.cumsum(mass[:0:-1])[::-1], 0.0)
        across = self._widths * (above + self._masses @ (1 - DEPTHS))
        return np.cumsum(mass), above, np.append(np.cumsum(across[:0:-1])[::-1], 0.0)

    def _locate(self, x: FloatArray) -> tuple[Any, Any]:
        cell = np.clip(np.searchsorted(self._edges, x, side="right") - 1, 0, len(self._widths) - 1)
        depth = (self._edges[cell + 1] - x) / np.maximum(self._widths[cell], 1e-300)
        return cell, np.clip(depth, 0, 1)

    def _integral(self, cell: Any, depth: Any, times: int) -> Any:
        """The cell's polynomial, integrated `times` times from its right edge."""
        total, powers = 0.0, self._powers[cell] / _INTEGRATING[times]
        for power in reversed(range(ORDER)):
            total = total * depth + powers[..., power]
        return np.maximum(total * depth**times, 0)

    def _cdf(self, x: FloatArray) -> Any:
        cell, depth = self._locate(x)
        mass = self._tails[0][cell] - self._integral(cell, depth, 1)
        return (x >= self._edges[0]) * np.where(x >= self._edges[-1], 1.0, np.clip(mass, 0, 1))

    def _sf(self, x: FloatArray) -> Any:
        cell, depth = self._locate(x)
        mass = np.minimum(self._tails[1][cell] + self._integral(cell, depth, 1), 1)
        return np.where(x < self._edges[0], 1.0, mass)

    def _pdf(self, x: FloatArray) -> Any:
        cell, depth = self._locate(x)
        density = self._integral(cell, depth, 0) / np.maximum(self._widths[cell], 1e-300)
        return np.where((x < self._edges[0]) | (x > self._edges[-1]), 0.0, density)

    def _loss(self, x: FloatArray) -> Any:
        cell, depth = self._locate(x)
        _, above, loss = self._tails
        inside = self._widths[cell] * (depth * above[cell] + self._integral(cell, depth, 2))
        return loss[cell] + inside + np.maximum(self._edges[0] - x, 0)

    def _cumulant(self, t: float) -> float:
        if t <= self._tilt_range[0]:
            return math.inf
        return weighted_cumulant(self._points.ravel(), self._masses.ravel(), t)

    def _tilt(self, t: float) -> Law:
        low, high = self._tilt_range
        if t <= low:
            raise ValueError(f"{self!r} cannot be tilted by t={t:g}: t must be above {low:g}")
        masses = tilted_weights(self._points, self._masses, t)
        source = f"{self.source}.tilt({t:g})"
        return Tabulated(self._edges, masses, (low - t, high - t), True, self._ends, source)

    def _beyond(self, start: float, scale: float, source: str) -> "Tabulated":
        """The law of scale max(D - start, 0)."""
        point = np.asarray(start)
        cell, depth = self._locate(point)
        inside = (depth * DEPTHS[:, None]) ** np.arange(ORDER) @ self._powers[cell]
        straddling = np.maximum(inside, 0) * depth * WEIGHTS
        masses = np.vstack([self._cdf(point) * WEIGHTS, straddling, self._masses[cell + 1 :]])
        edges = np.concatenate([[0.0, 0.0], scale * (self._edges[cell + 1 :] - start)])
        tilts, ends = (-math.inf, self.tilt_limit / scale), (0.0, scale * (self._ends[1] - start))
        return Tabulated(edges, masses / masses.sum(), tilts, self._finite_variance, ends, source)

    def _up_to(self, point: float) -> "Tabulated":
        """The law given that it is at most the first edge from `point` on. Any tilt suits it."""
        cells = self._cells_up_to(point)
        edges, masses = self._edges[: cells + 1], self._masses[:cells]
        tilts, ends = (self._tilt_range[0], math.inf), (self._ends[0], float(edges[-1]))
        return Tabulated(edges, masses / masses.sum(), tilts, True, ends, self.source)

    def _moments_beyond(self, point: float) -> list[float]:
        """The means of 1, D and D² over what `_up_to` leaves out."""
        cells = self._cells_up_to(point)
        return [float(np.sum(self._masses[cells:] * self._points[cells:] ** k)) for k in range(3)]

    def _cells_up_to(self, point: float) -> int:
        return min(int(np.searchsorted(self._edges, point)), len(self._masses))

    @cached_property
    def _mass_corrections(self) -> FloatArray:
        """The change to powers loses 1e-12 of the mass, which a billion terms would magnify."""
        kept = self._powers @ (1 / _INTEGRATING[1])
        return np.asarray(self._masses.sum(axis=1) / np.maximum(kept, 1e-320))

    def _quadrature(self, cuts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Gauss points in order, with their masses, in cells from the first cut to the last."""
        inner = self._edges[(self._edges > cuts[0]) & (self._edges < cuts[-1])]
        edges = np.unique(np.concatenate([np.clip(cuts, *self._edges[[0, -1]]), inner]))
        cell, top = self._locate(edges[:-1])
        share = np.diff(edges) / self._widths[cell]
        density = self._integral(cell, top - share * _FEW_DEPTHS[::-1, None], 0)
        density *= self._mass_corrections[cell]
        points = (edges[1:] - np.diff(edges) * _FEW_DEPTHS[:, None])[::-1].T.ravel()
        masses = (density * share * _FEW_WEIGHTS[:, None])[::-1].T.ravel()
        if self._widths[0] == 0 and cuts[0] <= self._edges[0] <= cuts[-1]:
            return np.append(self._edges[0], points), np.append(self._masses[0].sum(), masses)
        return points, masses

    def _pack(self) -> FloatArray:
        """Small cells, each with its true mass and, through a quadratic warp, its true mean."""
        mass = self._masses.sum(axis=1)
        pieces = np.where(mass > UNREACHABLE, np.ceil(mass / _MAX_SAMPLER_CELL_MASS), 0).astype(
            np.intp
        )
        cell = np.repeat(np.arange(len(mass)), pieces)
        size = 1 / pieces[cell]
        top = (np.arange(len(cell)) - np.repeat(np.cumsum(pieces) - pieces, pieces)) * size
        density = self._integral(cell[:, None], top[:, None] + size[:, None] * DEPTHS, 0)
        weight = np.maximum(density @ WEIGHTS, 1e-300)
        warp = np.clip(6 * (density @ (WEIGHTS * DEPTHS) / weight - 0.5), -1, 1)
        start, span = self._edges[cell + 1] - self._widths[cell] * top, self._widths[cell] * size
        quadratics = np.column_stack([start, -span * (1 + warp), span * warp])
        return pack_table(Kind.CELLS, quadratics, weight * size)
