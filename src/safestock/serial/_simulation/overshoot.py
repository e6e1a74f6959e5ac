"""Tables with which the demand that causes a crossing is integrated out."""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray
from safestock.laws import Exponential, Law
from safestock.laws._internal import point_beyond

# 32 kB a tilt. The error of interpolating falls as the square of this, and joins the interval.
_TABLE_SIZE = 4096
# 512 kB a tilt. Without a table the crossing demand is drawn, which costs only variance.
_MAX_LATTICE_ENTRIES = 1 << 16


@dataclass(frozen=True)
class Overshoot:
    """log E[exp(t (D - u)) | D > u] for each tilt t, laid out as crossing.pyx reads it."""

    tables: FloatArray
    start: float = 0.0
    density: float = 0.0
    error: float = 0.0  # of interpolation, as a share of the answer
    conditional: bool = True


def log_overshoot(demand: Law, tilt: float, needs: FloatArray) -> FloatArray:
    """Where no demand is large enough, the last value that exists is repeated."""
    tail, tilted_tail = demand.sf(needs), demand.tilt(tilt).sf(needs)
    exists = (tail > 1e-300) & (tilted_tail > 1e-300)
    if not exists.any():
        return np.zeros(len(needs))
    logs = demand.cumulant(tilt) - tilt * needs[exists] + np.log(tilted_tail[exists] / tail[exists])
    return np.append(logs, np.full(len(needs) - len(logs), logs[-1]))


def no_overshoot(components: int) -> Overshoot:
    return Overshoot(np.zeros((components, 1)), conditional=False)


def overshoot_tables(
    demand: Law, step: float | None, tilts: list[float], answer: float
) -> Overshoot:
    """`answer` is roughly the least probability that will be estimated."""
    if isinstance(demand, Exponential):
        return Overshoot(np.array([[demand.cumulant(tilt)] for tilt in tilts]))
    if demand.is_discrete and step is None:
        return no_overshoot(len(tilts))
    low = max(point_beyond(demand, 1e-17, below=True), 0.0)
    # Larger needs are never met, or so rarely that they add nothing to the answer.
    high = min(point_beyond(demand.tilt(max(tilts)), 1e-17), point_beyond(demand, 1e-17 * answer))

    if step is not None:
        first, last = math.floor(low / step) - 1, math.ceil(high / step) + 1
        if last - first > _MAX_LATTICE_ENTRIES:
            return no_overshoot(len(tilts))
        # Half a step up, rounding cannot move a point across a value of demand.
        needs = step * (np.arange(first, last + 1) + 0.5)
        tables = [log_overshoot(demand, tilt, needs) + tilt * step / 2 for tilt in tilts]
        return Overshoot(np.array(tables), start=first)

    density = (_TABLE_SIZE - 2) / math.sqrt(high - low)
    needs = low + (np.arange(_TABLE_SIZE) / density) ** 2
    table = np.array([log_overshoot(demand, tilt, needs) for tilt in tilts])
    error = 0.0
    for tilt, row in zip(tilts, table, strict=True):
        chances = (demand.tilt(tilt).sf(needs) * np.gradient(needs))[1:-1]
        error = max(error, float(np.abs(np.diff(row, 2)) @ chances / chances.sum()) / 4)
    return Overshoot(table, float(low), density, error)
