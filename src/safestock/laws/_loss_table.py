"""A law of demand as the compiled solvers read it; see _kernels/loss_table.pxd."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from safestock._engine import FloatArray
from safestock._kernels.loss_tables import ORDER, of_atoms, of_polynomials
from safestock.laws._base import Law
from safestock.laws._discrete import Discrete
from safestock.laws._lattice import atoms
from safestock.laws._phases import Exponential, Gamma
from safestock.laws._tabulated import Tabulated
from safestock.laws._uniform import Uniform

# The solvers drop smaller chances.
_NEGLIGIBLE = 1e-295
# Of the tail in each cell. Its errors alternate in sign, so measures keep more digits than this.
_TAIL_RTOL = 1e-10
# A cell spans this much of the tail's logarithm, over which ORDER coefficients reach that accuracy.
_FALL = 2.0
# A count law is listed while its variance and the length of its tail stay below these, which makes
# at most 180,000 values. A wider one is smoothed, which changes its loss
# by under a part in a million.
_MAX_LISTED_VARIANCE, _MAX_LISTED_DECAY = 1e6, 256
# The first values of a wide count law are listed all the same, as they may fall steeply.
_LISTED_HEAD = 4096
# Halving ends here. Only the noise of a special function keeps cells failing for so long.
_MAX_ROUNDS, _MAX_CELLS = 6, 4096

_NODES = chebyshev.chebpts1(ORDER)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1)).T[:, -2:]
_NEIGHBOURS = np.arange(-1.0, 3.0)
_TO_CUBIC = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True)).T
# In standard deviations: the body of a law, and where its tail is probed.
_BODY, _PROBES = np.arange(-9.0, 4.0), 2 ** np.arange(-2, 13, 0.25)
# A gamma law's tail is not smooth at 0, so cells shrink towards it until they hold nothing.
_TOWARDS_ZERO = 1.7 ** -np.arange(64.0)


def loss_table(law: Law) -> FloatArray:
    """For a law that is never negative. It is built once."""
    if "loss table" not in law._kept:
        law._kept["loss table"] = _build(law)
    table: FloatArray = law._kept["loss table"]
    return table


def _is_listed(law: Law) -> bool:
    """Whether the table holds a discrete law's very atoms."""
    if isinstance(law, Discrete) or not law.is_discrete:
        return law.is_discrete
    return law.variance < _MAX_LISTED_VARIANCE and law.tilt_limit * _MAX_LISTED_DECAY > 1


def _build(law: Law) -> FloatArray:
    if _is_listed(law):
        return of_atoms(*atoms(law, _NEGLIGIBLE))
    if isinstance(law, Tabulated):
        return of_polynomials(*_from_first_change(*_integrated(law)))
    if law.is_discrete:
        return of_polynomials(*_from_first_change(*_wide_counts(law)))
    if isinstance(law, Uniform):
        return of_polynomials(*_uniform(*law.support))
    if isinstance(law, Exponential | Gamma):
        shape = law.shape if isinstance(law, Gamma) else 1.0
        edges, powers = _unit_gamma(shape)
        return of_polynomials(edges * (law.mean / shape), powers)
    return of_polynomials(*_smooth(law))


@lru_cache(maxsize=32)
def _unit_gamma(shape: float) -> tuple[FloatArray, FloatArray]:
    return _smooth(Gamma(shape, 1.0))


def _smooth(law: Law) -> tuple[FloatArray, FloatArray]:
    edges = _first_edges(law, law._sf, max(law.support[0], 0.0))
    edges, powers = _from_first_change(*_fitted(law._sf, edges))
    if edges[0] or not _is_rough_at_zero(law):
        return edges, powers
    # A lumpy law has much of its chance in the first cell, but none at 0 itself.
    return np.insert(edges, 1, 1e-50 * edges[1]), np.vstack([np.eye(1, ORDER), powers])


def _is_rough_at_zero(law: Law) -> bool:
    return isinstance(law, Gamma) and not law.shape.is_integer()


def _uniform(low: float, high: float) -> tuple[FloatArray, FloatArray]:
    """Cells shrink towards the top, so that a small tail keeps its digits."""
    edges = np.unique(np.append(high - (high - low) * 4.0 ** -np.arange(1, 24), [low, high]))
    tails, powers = (high - edges) / (high - low), np.zeros((len(edges) - 1, ORDER))
    powers[:, 0], powers[:, 1] = (tails[:-1] + tails[1:]) / 2, (tails[:-1] - tails[1:]) / 2
    return edges, powers


def _from_first_change(edges: FloatArray, powers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Without the cells before the tail leaves 1."""
    first = min(int(np.argmax(powers @ (-1.0) ** np.arange(ORDER) < 1 - 2e-14)), len(powers) - 1)
    return np.ascontiguousarray(edges[first:]), np.ascontiguousarray(powers[first:])


# From a tabulated density's powers of depth to its tail's powers of u = 2 depth - 1.
_INTEGRATING = np.array(
    [
        np.pad(polynomial.polypow([0.5, 0.5], k + 1) / (k + 1.0), (0, ORDER - k - 2))
        for k in range(ORDER - 1)
    ]
)


def _integrated(law: Tabulated) -> tuple[FloatArray, FloatArray]:
    powers = law._powers @ _INTEGRATING[: law._powers.shape[1]]
    powers[:, 0] += law._tails[1]
    has_width = law._widths > 0
    return np.append(law._edges[:-1][has_width], law._edges[-1]), powers[has_width]


def _wide_counts(law: Law) -> tuple[FloatArray, FloatArray]:
    """Steps at first, and then the smooth tail that crosses each step at its middle."""

    def tail(x: FloatArray) -> FloatArray:
        whole, part = np.divmod(x[..., None] - 0.5, 1)
        depths = np.log(np.maximum(law._sf(whole + _NEIGHBOURS), 1e-307))
        smooth: FloatArray = np.exp((depths @ _TO_CUBIC * part ** np.arange(4)).sum(axis=-1))
        return smooth

    head = np.arange(_LISTED_HEAD if law.cdf(_LISTED_HEAD) > 1e-17 else 0, dtype=np.float64)
    edges, powers = _fitted(tail, _first_edges(law, tail, _LISTED_HEAD))
    steps = np.zeros((len(head), ORDER))
    steps[:, 0] = law.sf(head)
    return np.append(head, edges), np.vstack([steps, powers])


def _first_edges(law: Law, tail: Callable[[FloatArray], FloatArray], low: float) -> FloatArray:
    if (high := law.support[1]) < math.inf:
        return np.array([low, high])
    sd = math.sqrt(law.variance)
    scale = max(sd, 1 / law.tilt_limit)
    probes = max(law.mean, low) + np.append(sd * _PROBES[:8] / 4, scale * _PROBES)
    depths = -np.log(np.maximum(tail(probes), 1e-305))
    last = int(np.argmax(depths > -math.log(_NEGLIGIBLE))) or len(probes) - 1
    far = np.interp(np.arange(depths[0], depths[last], _FALL), depths, probes)
    near = min(2 * scale, probes[last]) * _TOWARDS_ZERO[: None if law.mean < 12 * sd else 0]
    if not _is_rough_at_zero(law):  # a cell in which the tail hardly falls would lose its slope
        near = near[(tail(near) < 0.99) | (near > 1e-3 * sd)]
    edges: FloatArray = np.unique(
        np.concatenate([[low, probes[last]], near, law.mean + sd * _BODY, far])
    )
    return np.compress((edges >= low) & (edges <= probes[last]), edges)


def _fitted(
    tail: Callable[[FloatArray], FloatArray], edges: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Halve cells until the last terms of their Chebyshev series are negligible."""
    left, right, parts = edges[:-1], edges[1:], []
    for rounds in reversed(range(_MAX_ROUNDS)):
        middle = (left + right) / 2
        values = tail(middle[:, None] - (right - middle)[:, None] * _NODES)
        misfit = np.abs(values @ _TO_LAST_TERMS).min(axis=1)
        split = (misfit > _TAIL_RTOL * values[:, -1]) & (values[:, 0] > _NEGLIGIBLE) & (left > 0)
        split &= rounds > 0 and len(left) < _MAX_CELLS
        parts.append((left[~split], values[~split]))
        if not split.any():
            break
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
    starts, values = map(np.concatenate, zip(*parts, strict=True))
    order = starts.argsort()
    # Taking out the middle value spares the other powers its rounding.
    values = values[order]
    level = values[:, ORDER // 2].copy()
    powers = (values - level[:, None]) @ _TO_POWERS
    powers[:, 0] += level
    return np.append(starts[order], edges[-1]), powers
