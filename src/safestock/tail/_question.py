"""What a method is asked, and what it answers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from safestock._engine import Options
from safestock.tail._root import Root, Terrain
from safestock.tail._search import Search
from safestock.tail._simulator import Simulator
from safestock.tail._sum import Sum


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
class Answer:
    """For each threshold, the root and the logarithm of the tail beyond it."""

    roots: list[Root]
    log_tails: list[Span]
    samples: int = 0


@dataclass(frozen=True)
class Question:
    """One run's inputs. Without a simulator the thresholds are levels of the sum itself."""

    total: Sum
    shift: Shift
    thresholds: tuple[float, ...]
    simulator: Simulator | None
    slope_bounds: tuple[float, float]
    options: Options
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
        return [Search(self.simulator, self.terrain, self.simulator.budget).run()]

    def level(self, root: Root) -> Span:
        """The level that the unshifted sum must pass, allowing for the errors of root and shift."""
        value = root.value - self.shift.value
        low = value - math.hypot(root.value - root.low, self.shift.margin)
        high = value + math.hypot(root.high - root.value, self.shift.margin)
        return Span(*map(self.total.snap, (value, low, high)))


class Method(ABC):
    """A way of answering a `Question`."""

    name: ClassVar[str]

    @abstractmethod
    def _answer(self, question: Question) -> Answer: ...
