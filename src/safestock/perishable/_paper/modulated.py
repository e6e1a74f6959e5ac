"""Overflow that a phase-type ON period of the feeder turns on and off (section 5)."""

from abc import abstractmethod

import numpy as np

from safestock.perishable._exact.backup import Backup, fluid_law
from safestock.perishable._exact.fluid import Fluid
from safestock.perishable._exact.solver import Solution, Solver
from safestock.perishable._paper.phase_type import PhaseType
from safestock.perishable._problem.unit_shelf import UnitShelf

# The solver's work goes as the cube of the phases, and is some 20 ms here.
MAX_PHASES = 64


class PhaseTypeSolver(Solver):
    @abstractmethod
    def _on_period(self, feeder: UnitShelf) -> PhaseType: ...

    def _solve_backup(self, backup: Backup) -> Solution:
        fluid = _modulated(backup, self._on_period(backup.feeder))
        law = fluid_law(fluid)
        return Solution(law, law, fluid, fluid)


def _modulated(backup: Backup, on: PhaseType) -> Fluid:
    """With a phase-type ON period. The last phase is the feeder's OFF period."""
    n = len(on.start) + 1
    moves = np.zeros((n, n))
    moves[:-1, :-1], moves[:-1, -1] = on.moves, on.exits
    moves[-1, :-1] = backup.feeder.supply * on.start
    generator = backup.feeder_speed * (moves - np.diag(moves.sum(axis=1)))
    supply, short = backup.supply * np.eye(n), np.eye(n)[-1]
    demand = np.diag(backup.demand + backup.overflow * short)
    weights = np.column_stack([np.ones(n), short])
    return Fluid(-supply, supply, generator - demand, demand, weights)
