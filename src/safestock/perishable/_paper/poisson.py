"""The Poisson approximation (section 5)."""

from dataclasses import dataclass
from typing import ClassVar

from safestock.perishable._exact.backup import Backup
from safestock.perishable._exact.solver import Solution, Solver


@dataclass(frozen=True)
class PoissonApproximation(Solver):
    """Treat overflow as a Poisson stream of the right rate."""

    name: ClassVar[str] = "poisson"

    def _solve_backup(self, backup: Backup) -> Solution:
        return Solution.closed_form(backup.poisson(), backup.feeder.empty)
