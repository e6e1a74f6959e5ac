"""A policy that lists an order for every state, and the numbering of those states."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray, cached_property
from safestock._stored import Stored


class Box(NamedTuple):
    """The states whose orders are at most `most` and whose position is at most `top`, in steps."""

    lead: int
    life: int
    pack: int
    most: int
    top: int

    @property
    def digits(self) -> int:
        return self.lead + self.life - 1 if self.life else max(self.lead, 1)

    @property
    def size(self) -> float:
        return self._counted()[0]

    def layout(self) -> NDArray[np.int64]:
        """As _kernels/lost_sales/states.pxd reads it."""
        count, below = self._counted()
        head = self.digits, max(self.life, 1), self.top, self.most, self.pack, count
        return np.concatenate([head, *below]).astype(np.int64)

    def _counted(self) -> tuple[float, list[FloatArray]]:
        states, below = np.ones(self.top + 1), []  # of the digits so far, by the room left to them
        for digit in range(self.digits):
            unit = 1 if digit < max(self.life, 1) else self.pack
            sums = np.append(states, np.zeros(-len(states) % unit)).reshape(-1, unit).cumsum(axis=0)
            below.append(sums.ravel()[: self.top + 1])
            states = below[-1].copy()
            if (digit or self.life) and self.most + unit <= self.top:
                states[self.most + unit :] -= below[-1][: -self.most - unit]
            if states[-1] > 1e100:  # no use to anyone, and on the way to overflow
                break
        return float(states[-1]), below


@dataclass(frozen=True, repr=False, eq=False)
class OrderTable(Stored):
    """What ``optimize(policy="optimal")`` found. Read it with ``order_quantity``."""

    step: float
    box: tuple[int, ...]
    packs: NDArray[np.uint16]  # by day and state

    def __repr__(self) -> str:
        return f"<a table of {self.packs.size:,} orders>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OrderTable):
            return NotImplemented
        same = (self.step, self.box) == (other.step, other.box)
        return same and np.array_equal(self.packs, other.packs)

    def __hash__(self) -> int:
        return hash((self.step, self.box))

    @cached_property
    def _packed(self) -> tuple[float, NDArray[np.int64], NDArray[np.uint16]]:
        return self.step, Box(*self.box).layout(), self.packs
