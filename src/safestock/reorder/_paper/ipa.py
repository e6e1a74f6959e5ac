"""Fu and Hu's (14)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.finite_horizon import finite_derivatives
from safestock.reorder._simulation.shifted_pairs import pair_derivatives


@dataclass(frozen=True)
class IPA(ReorderMethod):
    """Infinitesimal perturbation analysis, (14) of Fu and Hu. It gives ``wrt="shift"`` only."""

    name: ClassVar[str] = "ipa"
    _gives = ("gradients",)

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        fixed_start = case.horizon and not isinstance(case.horizon.initial_stock, str)
        if fixed_start or np.any(directions[:, 0] != directions[:, 1]):
            raise ValueError(
                'method "ipa" is biased unless s, S and any initial stock all move together; '
                'pass wrt="shift", or use "simulation"'
            )
        arguments = case, measures, directions, self.name
        if case.horizon:
            return finite_derivatives(*arguments, "two_sided", inserted=False)
        return pair_derivatives(*arguments, max_lifetime=1)
