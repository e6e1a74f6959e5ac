"""One run of a method: what it is given, and what it finds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from safestock._engine import Options
from safestock.tail._problem.simulator import Simulator
from safestock.tail._problem.sum import Sum


@dataclass(frozen=True)
class Root:
    """An estimate of the root with its 95% interval, and any reasons to doubt that interval."""

    value: float
    low: float
    high: float
    doubts: tuple[str, ...] = ()


class Terrain(NamedTuple):
    """Where to search: the sum's mean, standard deviation and support, and the slope bounds."""

    mean: float
    sd: float
    support: tuple[float, float]
    slope_bounds: tuple[float, float]


RootSearch: TypeAlias = Callable[[Simulator, Terrain], Root]


class Span(NamedTuple):
    """A value between the ends of its interval."""

    value: float
    low: float
    high: float


class Shift(NamedTuple):
    """What observations add to the sum, and the half-width of its 95% interval."""

    value: float = 0.0
    margin: float = 0.0


@dataclass(frozen=True)
class Finding:
    """For each threshold, the root and the logarithm of the tail beyond it."""

    roots: list[Root]
    log_tails: list[Span]
    samples: int = 0
    method: str | None = None  # if not the one that was called


@dataclass(frozen=True)
class Trial:
    """One run's inputs. Without a simulator the thresholds are levels of the sum itself."""

    total: Sum
    shift: Shift
    thresholds: tuple[float, ...]
    simulator: Simulator | None
    slope_bounds: tuple[float, float]
    options: Options
    search: RootSearch
    root_only: bool = False

    @property
    def terrain(self) -> Terrain:
        (low, high), (shift, margin) = self.total.support, self.shift
        support = low + shift - 2 * margin, high + shift + 2 * margin
        return Terrain(self.total.mean + shift, self.total.sd, support, self.slope_bounds)

    def roots(self) -> list[Root]:
        """The known levels, or what the batched search finds with the whole budget."""
        if self.simulator is None:
            return [Root(level, level, level) for level in self.thresholds]
        return [self.search(self.simulator, self.terrain)]

    def level(self, root: Root) -> Span:
        """The level that the unshifted sum must pass, allowing for the errors of root and shift."""
        value = root.value - self.shift.value
        low = value - math.hypot(root.value - root.low, self.shift.margin)
        high = value + math.hypot(root.high - root.value, self.shift.margin)
        return Span(*map(self.total.snap, (value, low, high)))
