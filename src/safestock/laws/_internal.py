"""What the model packages use of laws beyond their public methods."""

from typing import Any

from safestock._engine import FloatArray
from safestock.laws._base import Law
from safestock.laws._conversion import LawLike, as_demand, as_law, as_table, is_law
from safestock.laws._grid import on_grid
from safestock.laws._lattice import (
    atoms,
    common_step,
    is_integer,
    is_listable,
    lattice_step,
    point_beyond,
)
from safestock.laws._loss_table import loss_table
from safestock.laws._samplers import Kind
from safestock.laws._tabulated import FEW_POINTS, Tabulated
from safestock.laws._tilting import solve_tilt, tilt_for_mean

__all__ = [
    "FEW_POINTS",
    "LawLike",
    "Tabulated",
    "as_demand",
    "as_law",
    "as_table",
    "atoms",
    "common_step",
    "draw_seconds",
    "is_integer",
    "is_law",
    "is_listable",
    "kept_with",
    "lattice_step",
    "loss_table",
    "on_grid",
    "point_beyond",
    "sampler",
    "solve_tilt",
    "tilt_for_mean",
]

# One core's times, to a factor of about two. They size the blocks, so they affect a seed's bits.
_DRAW_NANOSECONDS = {Kind.EXPONENTIAL: 1.5, Kind.NORMAL: 1.5, Kind.GAMMA: 7.0, Kind.CELLS: 6.0}


def sampler(law: Law) -> FloatArray:
    """The array that a kernel passes to `draw`; built once per law."""
    return law._sampler


def kept_with(law: Law) -> dict[object, Any]:
    """Where a model keeps what it has worked out from the law alone, for as long as that lives."""
    return law._kept


def draw_seconds(law: Law) -> float:
    """Roughly what one variate costs, for predicting a job's work."""
    return 1e-9 * _DRAW_NANOSECONDS.get(Kind(int(law._sampler[0])), 3.0)
