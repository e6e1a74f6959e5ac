"""The exponential approximation (section 5)."""

from dataclasses import dataclass
from typing import ClassVar

from safestock.perishable._paper.modulated import PhaseTypeSolver
from safestock.perishable._paper.phase_type import PhaseType, erlang
from safestock.perishable._problem.unit_shelf import UnitShelf


@dataclass(frozen=True)
class ExponentialApproximation(PhaseTypeSolver):
    """Treat the spells in which the feeder has stock as exponential with the right mean."""

    name: ClassVar[str] = "exponential"

    def _on_period(self, feeder: UnitShelf) -> PhaseType:
        return erlang(feeder.on_rate, 1)
