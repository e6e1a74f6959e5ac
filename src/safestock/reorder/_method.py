"""What a method can be asked, and the refusals that several of them share."""

from collections.abc import Sequence
from typing import ClassVar

from safestock._engine import Estimate, FloatArray, Options
from safestock.reorder._results import Estimates
from safestock.reorder._setting import Case


class Method:
    """A way to values, gradients or both. `directions` has a row (ds, dS) per derivative."""

    name: ClassVar[str]

    def values(self, case: Case, measures: Sequence[str], options: Options) -> Estimates:
        raise ValueError(
            f'method "{self.name}" gives gradients only; for values use "exact" or "simulation"'
        )

    def sensitivity(
        self, case: Case, measures: Sequence[str], directions: FloatArray, options: Options
    ) -> tuple[Estimates, Estimates]:
        raise ValueError(
            f'method "{self.name}" does not give values and gradients together; '
            'use "exact" or "simulation"'
        )

    def gradient(
        self, case: Case, measure: str, directions: FloatArray, options: Options
    ) -> Estimate[FloatArray]:
        return self.sensitivity(case, [measure], directions, options)[1][measure]

    def _require_long_run(self, case: Case) -> None:
        if case.horizon:
            raise ValueError(
                f'method "{self.name}" gives long-run averages; with horizon= use "simulation"'
            )
