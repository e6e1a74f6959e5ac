"""A measure as a function of some of a policy's numbers."""

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective, Question
from safestock._common.objective import Native
from safestock._engine import FloatArray, beyond_exact, checks
from safestock._kernels import LANES, entries
from safestock._kernels import lost_sales as kernels
from safestock.lost_sales._exact import Exact
from safestock.lost_sales._methods import METHODS
from safestock.lost_sales._problem.case import Case
from safestock.lost_sales._problem.differences import differences
from safestock.lost_sales._simulation import MAX_WARM_UP, WARM_UP_SHARE

# These give a cost to between 0.1% and 0.4%, in some 5 ms with its gradient.
DEFAULT_PERIODS = 1_000_000


def evaluator_of(objective: Objective, case: Case) -> Evaluator:
    shop, measure = case.shop, objective.measure
    methods = METHODS.candidates(objective.method, case, Question((measure,), objective.wrt))
    row, sources, stencils = differences(case.need_levels("an objective"), measure, objective.wrt)
    exact = simulation = None
    if isinstance(methods[0], Exact) and shop.step:
        exact = methods[0]._setting(shop, shop.step)
    if not isinstance(methods[-1], Exact):
        periods = -(-objective.n // LANES)
        unseen = 1024 + int(WARM_UP_SHARE * periods)  # enough for most policies, which then agree
        simulation = objective._options.seed(), unseen, MAX_WARM_UP, periods
    elif not exact:
        raise beyond_exact("an objective needs demand in whole numbers or other steps")

    def native(polls: bool) -> Native:
        return kernels.policies.Function(
            shop.packed, row, sources, shop.weights[measure], stencils, exact, simulation, polls
        )

    def function(x: ArrayLike) -> tuple[float, FloatArray]:
        point = checks.vector("x", x)
        if len(point) != len(stencils):
            raise ValueError(
                f"x must have {len(stencils)} numbers, for {', '.join(objective.wrt)}; "
                f"got {len(point)}"
            )
        found = entries.call(quick.address, quick.data, point, len(point))
        return found or objective._at(
            case.under(np.where(sources < 0, row, point[sources])).checked()
        )

    quick = native(polls=True)
    return Evaluator(len(stencils), function, quick, lambda bounds: native(polls=False))
