"""The three approximations of Liu, Adan and Perry (2010), section 5."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from safestock._engine import checks
from safestock.perishable._backup import Backup, fluid_law
from safestock.perishable._closed_form import UnitShelf
from safestock.perishable._phase_type import PhaseType, erlang, fit_three_moments
from safestock.perishable._solver import Solution, Solver

MOST_PHASES = 64


@dataclass(frozen=True)
class PoissonApproximation(Solver):
    """Treat overflow as a Poisson stream of the right rate."""

    name: ClassVar[str] = "poisson"

    def _solve_backup(self, backup: Backup) -> Solution:
        return Solution.closed_form(backup.poisson(), backup.feeder.empty)


class PhaseTypeSolver(Solver):
    @abstractmethod
    def _on_period(self, feeder: UnitShelf) -> PhaseType: ...

    def _solve_backup(self, backup: Backup) -> Solution:
        fluid = backup.modulated(self._on_period(backup.feeder))
        law = fluid_law(fluid)
        return Solution(law, law, fluid, fluid)


@dataclass(frozen=True)
class ExponentialApproximation(PhaseTypeSolver):
    """Treat the spells in which the feeder has stock as exponential with the right mean."""

    name: ClassVar[str] = "exponential"

    def _on_period(self, feeder: UnitShelf) -> PhaseType:
        return erlang(feeder.on_rate, 1)


@dataclass(frozen=True)
class ThreeMomentApproximation(PhaseTypeSolver):
    """Match three moments of the spells in which the feeder has stock, with a phase-type law.

    Parameters
    ----------
    max_phases : int
        A slow feeder has nearly constant spells, which take many phases. Past this number, an
        Erlang law with the right mean stands in. At most 63.
    """

    name: ClassVar[str] = "three_moment"
    max_phases: int = MOST_PHASES - 1

    def __post_init__(self) -> None:
        phases = checks.whole("max_phases", self.max_phases, low=2, high=MOST_PHASES - 1)
        object.__setattr__(self, "max_phases", phases)

    def _on_period(self, feeder: UnitShelf) -> PhaseType:
        return fit_three_moments(feeder, self.max_phases)
