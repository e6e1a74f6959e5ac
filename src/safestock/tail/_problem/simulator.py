"""The user's simulator behind one interface: counted, checked and summarised."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import FloatArray

# In one call of a vectorized simulator: half a megabyte, and enough to hide the call's own cost.
MAX_POINTS = 1 << 16
# Replies beyond this overflow when they are squared.
MAX_REPLY = 1e150
# Replies this close, as a share, differ by rounding alone: some ten units in the last place.
ROUNDING = 2e-15

_HINT = "If it takes one number at a time, pass vectorized=False."


class SimulatorError(ValueError):
    """The simulator raised, or returned something other than one finite number a point."""


@dataclass(frozen=True)
class Batch:
    """Repeated calls at one point; `residual` is their mean reply less the threshold."""

    point: float
    count: int
    residual: float
    variance: float
    kurtosis: float


class Simulator:
    """One run's access to the simulator, under a budget of calls."""

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        vectorized: bool,
        threshold: float,
        budget: int,
        rng: "np.random.Generator",
        report: Callable[[int, int], None],
    ) -> None:
        self.function, self.vectorized, self.rng = function, vectorized, rng
        self.threshold, self.budget, self.report = threshold, budget, report
        self.calls = 0
        self.resolution = 1e3 * ROUNDING  # the share of a reply that rounding may account for
        self.batches: list[Batch] = []
        self._first_order: list[int] = []

    @property
    def remaining(self) -> int:
        return self.budget - self.calls

    @property
    def noisy(self) -> bool:
        """Whether two replies at one point have differed."""
        replies = {(batch.point, batch.residual) for batch in self.batches}
        varied = len(replies) > len({point for point, _ in replies})
        return varied or any(batch.variance for batch in self.batches)

    def spend(self, calls: int) -> None:
        if calls > self.remaining:
            raise AssertionError(f"{calls} calls were planned with {self.remaining} left")
        self.calls += calls
        self.report(self.calls, self.budget)

    def sample(self, points: Sequence[float], counts: Sequence[int]) -> list[Batch]:
        """Call `counts[i]` times at `points[i]`, in a single array where that is not too long."""
        if sum(counts) <= MAX_POINTS:
            replies = self.replies(np.repeat(np.array(points, dtype=float), counts))
            self._check_fresh_noise(points[0], replies[: counts[0]])
            ends = np.cumsum(counts).tolist()
            batches = [
                self._summarise(point, replies[end - count : end])
                for point, count, end in zip(points, counts, ends, strict=True)
            ]
        else:
            batches = [self._long_batch(*each) for each in zip(points, counts, strict=True)]
        self.batches += batches
        return batches

    def replies(self, points: FloatArray) -> FloatArray:
        """Return one checked reply for each point."""
        self.spend(points.size)
        replies = self._evaluate(points)
        usable = np.abs(replies) <= MAX_REPLY
        if not usable.all():
            first = int(np.argmin(usable))
            raise unusable_reply(float(replies[first]), float(points[first]))
        return replies

    def robbins_monro(
        self, point: float, steps: range, gain: float, bracket: tuple[float, float]
    ) -> tuple[float, float]:
        """Take projected steps of size gain / step; return the end and the squared residuals."""
        (low, high), squares = bracket, 0.0
        self.spend(len(steps))
        for step in steps:
            if self.vectorized:
                reply = float(self._call_with_array(np.array([point]))[0])
            else:
                reply = self._call_with_number(point)
            if not abs(reply) <= MAX_REPLY:
                raise unusable_reply(reply, point)
            residual = reply - self.threshold
            squares += residual * residual
            point = min(max(point - gain / step * residual, low), high)
        return point, squares

    def _check_fresh_noise(self, point: float, replies: FloatArray) -> None:
        """Refuse a simulator whose first two batches rank their many distinct replies alike."""
        if len(self.batches) > 1 or np.unique(replies[:32]).size < 16:
            return
        order = np.argsort(replies[:32]).tolist()
        if order == self._first_order:
            raise SimulatorError(
                f"simulator repeated its noise at x = {point!r}; draw from the rng that it is "
                "given, and do not seed another generator on each call."
            )
        self._first_order = order

    def _evaluate(self, points: FloatArray) -> FloatArray:
        if self.vectorized:
            return self._call_with_array(points)
        return np.array([self._call_with_number(point) for point in points.tolist()])

    def _call_with_array(self, points: FloatArray) -> FloatArray:
        try:
            # A copy, because the simulator may work in place.
            returned = self.function(points.copy(), self.rng)
        except Exception as error:
            hint = f" {_HINT}" if isinstance(error, TypeError | ValueError) else ""
            raise SimulatorError(
                f"simulator(x, rng) raised {error!r} when called {_where(points)}.{hint}"
            ) from error
        try:
            replies = np.asarray(returned)
        except ValueError:
            replies = np.asarray(returned, dtype=object)
        if replies.dtype.kind not in "fiub" or np.ma.is_masked(returned):
            raise SimulatorError(
                f"simulator returned {returned!r:.60} when called {_where(points)}; "
                "it must return a real number for each point."
            )
        if replies.shape != points.shape:
            raise SimulatorError(
                f"simulator returned shape {replies.shape} when called {_where(points)}; "
                f"it must return shape {points.shape}, one value for each point. {_HINT}"
            )
        if replies.dtype.kind == "f" and replies.itemsize < 8:
            self.resolution = float(np.finfo(replies.dtype).eps)
        return replies.astype(np.float64, copy=False)

    def _call_with_number(self, point: float) -> float:
        try:
            returned = self.function(point, self.rng)
        except Exception as error:
            raise SimulatorError(
                f"simulator(x, rng) raised {error!r} when called at x = {point!r}."
            ) from error
        if isinstance(returned, (float, int, np.floating, np.integer)) or (
            isinstance(returned, np.ndarray) and not returned.ndim and returned.dtype.kind in "fiu"
        ):
            return float(returned)
        raise SimulatorError(
            f"simulator returned {returned!r:.60} when called at x = {point!r}; "
            "with vectorized=False it must return one real number."
        )

    def _summarise(self, point: float, replies: FloatArray) -> Batch:
        count = replies.size
        mean = float(replies.sum()) / count
        spread = float(replies.max() - replies.min())
        if spread <= ROUNDING * abs(mean):
            return Batch(point, count, float(replies[0]) - self.threshold, 0.0, 0.0)
        squares = np.square((replies - mean) / spread)
        total = float(squares.sum())
        kurtosis = count * float(squares @ squares) / total**2
        return Batch(point, count, mean - self.threshold, spread**2 * total / (count - 1), kurtosis)

    def _long_batch(self, point: float, count: int) -> Batch:
        batch = None
        for start in range(0, count, MAX_POINTS):
            replies = self.replies(np.full(min(MAX_POINTS, count - start), point))
            part = self._summarise(point, replies)
            batch = part if batch is None else merge(batch, part)
        assert batch is not None
        return batch


def merge(first: Batch, second: Batch) -> Batch:
    """Join two batches taken at the same point."""
    count = first.count + second.count
    gap = second.residual - first.residual
    squares = (first.count - 1) * first.variance + (second.count - 1) * second.variance
    squares += gap**2 * first.count * second.count / count
    residual = first.residual + gap * second.count / count
    kurtosis = pooled_kurtosis([first, second])
    return Batch(first.point, count, residual, squares / (count - 1), kurtosis)


def pooled_variance(batches: Sequence[Batch]) -> float:
    degrees = sum(batch.count - 1 for batch in batches)
    return sum((batch.count - 1) * batch.variance for batch in batches) / max(degrees, 1)


def pooled_kurtosis(batches: Sequence[Batch]) -> float:
    variance = pooled_variance(batches)
    if variance == 0:
        return 0.0
    fourth = math.fsum(b.count * b.kurtosis * (b.variance / variance) ** 2 for b in batches)
    return fourth / sum(batch.count for batch in batches)


def unusable_reply(reply: float, point: float) -> SimulatorError:
    return SimulatorError(
        f"simulator returned {reply!r} at x = {point!r}; it must return a finite number "
        f"(at most {MAX_REPLY:g} in size) wherever the sum can fall."
    )


def _where(points: FloatArray) -> str:
    distinct = np.unique(points).tolist()
    if len(distinct) <= 3:
        return f"at x = {', '.join(map(repr, distinct))} (an array of length {points.size})"
    return f"at {points.size} points from x = {distinct[0]!r} to {distinct[-1]!r}"
