"""Deterministic answers from finer and finer grids, extrapolated to a step of zero."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray, TooMuchWorkError, check_interrupt, warn


class Refined(NamedTuple):
    values: FloatArray
    change: FloatArray  # from the extrapolation before
    correction: FloatArray  # from the finest grid's own values
    finest: int  # that grid's number


def refinements(
    read: Callable[[int], tuple[float, FloatArray]], *, first: int = 0, in_logs: bool = False
) -> Iterator[Refined]:
    """Yield ever better values, from the third grid until one is too much work.

    `read(number)` gives a grid's step and its values, whose error goes as the square of the step.
    `in_logs` suits positive tails, since a grid errs in the rate at which they fall.
    """
    coarse, better = read(first), None
    for number in itertools.count(first + 1):
        check_interrupt()
        try:
            fine = read(number)
        except TooMuchWorkError:
            if number <= first + 2:
                raise
            return
        rough, better = better, _to_step_zero(coarse, fine, in_logs)
        if rough is not None:
            yield Refined(better, better - rough, better - fine[1], number)
        coarse = fine


def _to_step_zero(
    coarse: tuple[float, FloatArray], fine: tuple[float, FloatArray], in_logs: bool
) -> FloatArray:
    """Richardson's rule."""
    weight = 1 / ((coarse[0] / fine[0]) ** 2 - 1)
    if in_logs:  # the limits keep a value that underflowed on one grid from running away
        return fine[1] * np.clip(fine[1] / np.maximum(coarse[1], 1e-300), 1e-3, 8) ** weight
    return fine[1] + (fine[1] - coarse[1]) * weight


def warn_of_rough_grid(error: float) -> None:
    warn(
        f'method "exact" stopped at its finest grid with a relative error of about {error:.1g}; '
        'see low and high, or use method="simulation"'
    )
