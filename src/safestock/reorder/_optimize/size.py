"""The least S that meets a service target, S - s staying as it is."""

from dataclasses import replace

from safestock._common import Estimates, Target
from safestock._engine import Options
from safestock.reorder._optimize.optimize import best_policy
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import Costs


def least_policy(
    case: Case, target: Target, measures: tuple[str, ...], method: object, options: Options
) -> tuple[Case, Estimates]:
    """Where only holding costs anything, the cheapest level is the least."""
    case.check()
    setting = replace(case.setting, costs=Costs(holding=1.0))
    return best_policy(setting, case.horizon, target, measures, method, options, case.gap)
