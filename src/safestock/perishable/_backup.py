"""A shelf that also takes the demand which finds another shelf, its feeder, empty."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from safestock.perishable._closed_form import UnitShelf
from safestock.perishable._fluid import Fluid, signed_null_row
from safestock.perishable._phase_type import PhaseType
from safestock.perishable._rational import Memory


class ShelfLaw(NamedTuple):
    """Long-run means of a shelf, in units of its life. `short` is: while its feeder is empty."""

    empty: float
    empty_short: float
    outdating: float
    stocked: float
    stocked_short: float
    age: float
    """The mean of the oldest item's age, counted as 0 on an empty shelf."""
    age_short: float


def poisson_law(shelf: UnitShelf, short: float = 0.0) -> ShelfLaw:
    """A shelf whose feeder is empty, independently of it, with probability `short`."""
    empty, stocked, age = shelf.empty, shelf.stocked, shelf.stocked * shelf.mean_age
    return ShelfLaw(
        empty, empty * short, shelf.outdating, stocked, stocked * short, age, age * short
    )


def fluid_law(fluid: Fluid, short: float = 1.0) -> ShelfLaw:
    """For a fluid whose second weight, times `short`, says that the feeder is empty."""
    law = fluid.stationary()
    empty, empty_short = (law.empty @ fluid.weights).tolist()
    stocked, stocked_short, age, age_short = law.integrals.tolist()
    outdating = float(law.outdating @ fluid.weights[:, 0])
    return ShelfLaw(
        empty,
        empty_short * short,
        outdating,
        stocked,
        stocked_short * short,
        age,
        age_short * short,
    )


@dataclass(frozen=True)
class Backup:
    """Rates are per life of this shelf; those of `feeder` are per life of the feeder."""

    supply: float
    demand: float
    overflow: float
    """The further demand while the feeder is empty."""
    feeder: UnitShelf
    feeder_speed: float
    """This shelf's life divided by the feeder's."""

    def poisson(self) -> UnitShelf:
        return UnitShelf(self.supply, self.demand + self.overflow * self.feeder.empty)

    def modulated(self, on: PhaseType) -> Fluid:
        """With a phase-type ON period. The last phase is the feeder's OFF period."""
        n = len(on.start) + 1
        moves = np.zeros((n, n))
        moves[:-1, :-1], moves[:-1, -1] = on.moves, on.exits
        moves[-1, :-1] = self.feeder.supply * on.start
        generator = self.feeder_speed * (moves - np.diag(moves.sum(axis=1)))
        supply, short = self.supply * np.eye(n), np.eye(n)[-1]
        demand = np.diag(self.demand + self.overflow * short)
        weights = np.column_stack([np.ones(n), short])
        return Fluid(-supply, supply, generator - demand, demand, weights)

    def rational(self, memory: Memory) -> Fluid:
        """With signed phases. The second weight must still be multiplied by P(feeder empty)."""
        n = len(memory.row) + 1
        identity, generator, weights = np.eye(n), np.zeros((n, n)), np.zeros((n, 2))
        generator[1:, 1:] = self.feeder_speed * memory.matrix
        weights[0], weights[1:, 1] = 1.0, memory.column
        # P(empty) stays in the row factor: in the column, pivoting would bury it in rounding.
        row = self.overflow * np.concatenate([[self.feeder.empty], memory.row])
        supply, demand = self.supply * identity, self.demand * identity + weights[:, 1:] * row
        return Fluid(-supply, supply, generator - demand, demand, weights, signed_null_row)
