"""The three-moment approximation (section 5)."""

from dataclasses import dataclass
from typing import ClassVar

from safestock._engine import checks
from safestock.perishable._paper.modulated import MAX_PHASES, PhaseTypeSolver
from safestock.perishable._paper.phase_type import PhaseType, fit_three_moments
from safestock.perishable._problem.unit_shelf import UnitShelf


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
    max_phases: int = MAX_PHASES - 1

    def __post_init__(self) -> None:
        phases = checks.whole("max_phases", self.max_phases, low=2, high=MAX_PHASES - 1)
        vars(self).update(max_phases=phases)

    def _on_period(self, feeder: UnitShelf) -> PhaseType:
        return fit_three_moments(feeder, self.max_phases)
