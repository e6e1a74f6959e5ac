"""A shelf that also takes the demand which finds another shelf, its feeder, empty."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray
from safestock._kernels import perishable as kernels
from safestock.perishable._exact.fluid import Fluid, signed_null_row
from safestock.perishable._exact.loewner import Memory
from safestock.perishable._problem.network import Network
from safestock.perishable._problem.unit_shelf import UnitShelf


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

    def law(self, memory: Memory) -> ShelfLaw:
        rates = self.supply, self.demand, self.overflow, self.feeder.empty, self.feeder_speed
        return ShelfLaw._make(kernels.backups.law(*rates, *memory[:3]))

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


class FittedBackup(NamedTuple):
    """A backup with a model of its feeder."""

    backup: Backup
    memory: Memory

    def age_distribution(self, ages: FloatArray) -> FloatArray:
        return self.backup.rational(self.memory).age_distribution(ages)


def shelves_of(network: Network) -> list[UnitShelf | Backup]:
    """Each shelf with the demand that reaches it; raises TangledError for other graphs."""
    feeders, life = network.feeders(), network.shelf_life.tolist()
    reaching = [[0.0, 0.0] for _ in life]
    for route, demand in zip(network.routes, network.demand.tolist(), strict=True):
        for rank, shelf in enumerate(route):
            reaching[shelf][rank] += demand * life[shelf]
    rates = zip(network.supply.tolist(), life, network.supplied, strict=True)
    supply = [rate * span * supplied for rate, span, supplied in rates]
    shelves: list[UnitShelf | Backup] = []
    for i, (first, second) in enumerate(reaching):
        if (j := feeders.get(i)) is None:
            shelves.append(UnitShelf(supply[i], first))
        else:
            feeder = UnitShelf(supply[j], reaching[j][0])
            shelves.append(Backup(supply[i], first, second, feeder, life[i] / life[j]))
    return shelves
