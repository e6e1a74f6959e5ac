"""The last step of a search: from the S that its tables suggest to the least that is sure."""

from collections.abc import Callable

from safestock._common import Estimates, Target
from safestock._common.least_level import least_level
from safestock._engine import Estimate, affine_estimate
from safestock.reorder._optimize.gap_costs import Point
from safestock.reorder._problem.case import Case, Setting


def final_policy(
    evaluate: Callable[[float], tuple[Case, Estimates]],
    point: Point,
    target: Target | None,
    setting: Setting,
    *,
    simulated: bool = False,
) -> tuple[Case, Estimates]:
    """`evaluate` gives the policy with some S, and its measures."""
    if target is None:
        return evaluate(point.level)
    tried: dict[float, tuple[Case, Estimates]] = {}

    def shortage(level: float) -> Estimate[float]:
        tried[level] = evaluate(level)
        return affine_estimate(tried[level][1][target.measure], -1.0, 1.0)

    # A lower level is dearer if the target does not bind, and on a lattice known to miss it.
    may_fall = point.binding and not point.on_lattice
    scale = setting.spread
    if simulated and point.slope > 0:
        # A long or random lead time makes the shortage fall slowly, so that noise hides many steps
        # of a lattice, and each step tried would be a whole run.
        scale = max(scale, min(10 * target.allowed / point.slope, point.level))
    level = least_level(
        shortage,
        target.allowed,
        point.level,
        scale=scale,
        step=setting.lattice,
        on_lattice=point.on_lattice,
        lowest=0.0 if may_fall else point.level,
        slope=-max(point.slope, 1e-300),
        rtol=1e-6,
        xtol=1e-4 if setting.demand.is_discrete else 1e-8,
    )
    return tried[level]
