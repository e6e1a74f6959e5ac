"""The cheapest policy, by whichever method can search for it."""

from safestock._common import Estimates, Question, Target
from safestock._common.method import first_affordable
from safestock._engine import Options
from safestock.reorder._exact import Exact
from safestock.reorder._methods import METHODS
from safestock.reorder._optimize.exact_search import exact_optimum
from safestock.reorder._optimize.simulated_search import simulated_optimum
from safestock.reorder._problem.case import Case, Horizon, Setting
from safestock.reorder._problem.measures import Costs
from safestock.reorder._problem.method import ReorderMethod

# Exact probabilities carry rounding of 1e-11, which is 1% of what this target leaves.
_MAX_TARGET = 1 - 1e-9


def best_policy(
    setting: Setting,
    horizon: Horizon | None,
    target: Target | None,
    measures: tuple[str, ...],
    method: object,
    options: Options,
    gap: float | None = None,
) -> tuple[Case, Estimates]:
    """Return the cheapest policy, with S - s held at `gap` if that is given, and its measures."""
    _check_aim(setting.costs, target)
    outline = Case(setting, 0.0, gap or 0.0, horizon)

    def search(chosen: ReorderMethod) -> tuple[Case, Estimates]:
        if isinstance(chosen, Exact):
            chosen._require_long_run(outline)
            return exact_optimum(chosen, setting, target, measures, gap)
        return simulated_optimum(setting, horizon, target, measures, gap, options)

    return first_affordable(METHODS.optimizers(method, outline, Question(measures)), search)


def _check_aim(costs: Costs, target: Target | None) -> None:
    if target and target.value > _MAX_TARGET:
        raise ValueError(f"{target.measure} must be at most {_MAX_TARGET!r}, got {target.value!r}")
    below = above = 0.0
    if curve := costs.curve:
        below, above = curve.values[[0, -1]] - curve(0.0)
    if not (target or costs.shortage or costs.unit_short or below):
        raise ValueError(
            "with nothing against running short, holding no stock is cheapest; give a "
            "shortage_cost, or a fill_rate or in_stock_probability to meet"
        )
    if not (costs.holding or above):
        raise ValueError(
            "with nothing against holding stock, more is always better; give a positive "
            "holding_cost, or call size() for the least level that meets a target"
        )
