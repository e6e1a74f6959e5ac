"""Laws of a random walk on the whole numbers, held at zero: one step, and the long run."""

from dataclasses import dataclass

import numpy as np

from safestock._engine import Budget, FloatArray, beyond_exact, cached_property
from safestock._engine.budget import CALL_WORK
from safestock._kernels import serial as kernels

# About 20 rounds are usual, even at a load of 0.999; nearly periodic demand takes hundreds.
_MAX_LADDER_ROUNDS = 5_000


@dataclass(eq=False)
class Masses:
    """Probabilities of offset, offset + 1, ..., and a summary of what lies far beyond them."""

    offset: int
    pmf: FloatArray
    far_mass: float = 0.0
    far_moment: float = 0.0  # E[X; far]
    far_pairs: float = 0.0  # E[(X - last)(X - last + 1) / 2; far]; needed of increments only

    @property
    def last(self) -> int:
        return self.offset + len(self.pmf) - 1

    @property
    def values(self) -> FloatArray:
        return np.arange(self.offset, self.last + 1, dtype=np.float64)

    @cached_property
    def mean(self) -> float:
        return float(self.pmf @ self.values) + self.far_moment

    @cached_property
    def tails(self) -> FloatArray:
        """Rows of P(X > k) and E(X - k)+, for k from offset - 1 to last."""
        table = np.empty((2, len(self.pmf) + 1))
        # Negative if far values have drifted back, which leaves the cells near `last` unreadable.
        beyond = self.far_moment - self.far_mass * self.last
        kernels.lindley.tails(self.pmf, self.far_mass, beyond, table)
        return table

    def read(self, points: FloatArray) -> FloatArray:
        """Rows of P(X > k) and E(X - k)+ at whole points, none of them among the far values."""
        out = np.empty((2, len(points)))
        kernels.lindley.read(self.tails, self.offset - 1, points, out)
        return out


ZERO = Masses(0, np.ones(1))


def mixture(parts: list[tuple[float, Masses]]) -> Masses:
    """Parts with far values must end at the same place."""
    if len(parts) == 1:
        return parts[0][1]
    offset, last = min(part.offset for _, part in parts), max(part.last for _, part in parts)
    pmf, far = np.zeros(last - offset + 1), np.zeros(3)
    for weight, part in parts:
        pmf[part.offset - offset : part.last - offset + 1] += weight * part.pmf
        far += weight * np.array([part.far_mass, part.far_moment, part.far_pairs])
    return Masses(offset, pmf, *far.tolist())


def advance(
    state: Masses, increment: Masses, top: int, floor: float, budget: Budget, periods: int = 1
) -> Masses:
    """The law of max(W + X, 0), `periods` times over.

    Values above `top` become far: the caller knows that they never come back to where it reads.
    """
    pad, taps = kernels.lindley.PADDING, increment.pmf
    budget.spend(periods * (len(state.pmf) * len(taps) + CALL_WORK))
    for remaining in reversed(range(periods)):
        size = len(state.pmf)
        padded, out = np.zeros(size + 2 * pad), np.empty(size + len(taps) + pad)
        padded[pad:-pad] = state.pmf
        offset = state.offset + increment.offset
        first, last, mass, moment = kernels.lindley.step(padded, taps, offset, top, floor, out)
        if state.far_mass:
            mass += state.far_mass
            moment += state.far_moment + state.far_mass * increment.mean
        if increment.far_mass:
            near = 1 - state.far_mass
            mass += near * increment.far_mass
            moment += near * increment.far_moment + increment.far_mass * float(
                state.pmf @ state.values
            )
        pmf = out[first:last] if last > first else np.zeros(1)
        state = Masses(min(max(first + offset, 0), top), pmf, mass, float(moment))
        budget.spend(max(len(pmf) - size, 0) * len(taps) * remaining, len(pmf))
    return state


def long_run(increment: Masses, top: int, floor: float, budget: Budget) -> Masses:
    """The stationary law, from the ladder heights of the Wiener-Hopf factorisation."""
    if increment.last <= 0:
        return ZERO
    low, high = 1 - increment.offset, increment.last
    round_work = low * (low / 2 + high) * 2 + 60 * (low + high)
    budget.spend(20 * round_work, low + high)
    falls = increment.pmf[low - 1 :: -1].copy()
    up, down = np.zeros(high + low), np.zeros(2 * low)
    affordable = 20 + int(budget.work_left / round_work)
    rounds, change = kernels.lindley.ladder_heights(
        increment.pmf[low:],
        falls,
        increment.far_mass,
        min(affordable, _MAX_LADDER_ROUNDS),
        up,
        down,
    )
    budget.spend((rounds - 20) * round_work)
    # Any more would show above the rounding error that answers report.
    if change > 1e-12:
        raise beyond_exact("it did not converge in time for this demand and capacity")

    depth = np.arange(low, dtype=np.float64)
    mean_down = float(down[:low] @ depth)
    far_tail, far_excess = _far_ladder(increment, down[:low], depth, mean_down)
    heights = Masses(1, up[:high], far_tail, far_excess + far_tail * high)
    at_zero = -increment.mean / mean_down  # 1 - sum(up), without the cancellation
    mean = heights.mean / at_zero

    size = min(4 * high + 256, top + 1)
    while True:
        budget.spend(size * (min(size, high) * 2 + 60), size)
        backwards = np.empty(size)
        kernels.lindley.renewal(heights.pmf, backwards)
        tail, excess = heights.read(np.arange(size, dtype=np.float64))
        mass = float(backwards @ tail)
        if mass < floor or size > top:
            break
        size = min(4 * size, top + 1)
    pmf = at_zero * backwards[::-1]
    if mass < floor:
        return Masses(0, pmf[: np.flatnonzero(pmf >= floor)[-1] + 1])
    beyond = float(backwards @ excess) + mass * mean
    return Masses(0, pmf, mass, beyond + mass * (size - 1))


def _far_ladder(
    increment: Masses, down: FloatArray, depth: FloatArray, mean_down: float
) -> tuple[float, float]:
    """P(H > last) and E(H - last)+ of the ladder height H, by summing its recursion over k."""
    if not increment.far_mass:
        return 0.0, 0.0
    pairs = float(down @ (depth * (depth - 1))) / 2
    triples = float(down @ (depth * (depth - 1) * (depth - 2))) / 6
    density = increment.far_mass / mean_down
    overshoot = increment.far_moment - increment.far_mass * increment.last
    tail = (overshoot + density * pairs) / mean_down
    return tail, (increment.far_pairs + tail * pairs - density * triples) / mean_down
