"""Methods by name, and the choice that "auto" makes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from safestock._engine import Options, choose_method
from safestock.reorder._approximation import simulated_optimum
from safestock.reorder._costs import Costs
from safestock.reorder._exact import Exact
from safestock.reorder._limits import QUICK_WORK, TooLargeError
from safestock.reorder._method import Method
from safestock.reorder._optimize import exact_optimum
from safestock.reorder._perturbation import IPA, SPA, FuHu, Phantom
from safestock.reorder._profile import Target
from safestock.reorder._regenerative import Regenerative
from safestock.reorder._results import Estimates
from safestock.reorder._setting import Case, Horizon, Setting
from safestock.reorder._simulation import Simulation

Answer = TypeVar("Answer")

QUICK_EXACT = Exact(_budget=QUICK_WORK)
_HIGHEST_TARGET = 1 - 1e-9

_NAMED: dict[str, Method] = {
    method.name: method
    for method in (
        Exact(),
        Simulation(),
        Regenerative(),
        IPA(),
        SPA("left"),
        SPA("right"),
        SPA("two_sided"),
        Phantom(),
        FuHu(),
    )
}


def by_method(method: object, horizon: Horizon | None, run: Callable[[Method], Answer]) -> Answer:
    """Return `run` of the chosen method. "auto" simulates unless the exact method is quick."""
    chosen = choose_method(method, _NAMED)
    if chosen is not None:
        return run(chosen)
    if horizon is None:
        try:
            return run(QUICK_EXACT)
        except TooLargeError:
            pass
    return run(Simulation())


def best_policy(
    method: object,
    setting: Setting,
    horizon: Horizon | None,
    target: Target,
    measures: Sequence[str],
    gap: float | None,
    options: Options,
) -> tuple[Case, Estimates]:
    """Return the cheapest policy or, if `gap` is given, the lowest with that gap."""
    _check_aim(setting.costs, target, sizing=gap is not None)
    if gap is not None:
        setting = replace(setting, costs=Costs(holding=1.0))
        Case(setting, 0.0, gap).check()

    def search(chosen: Method) -> tuple[Case, Estimates]:
        if isinstance(chosen, Exact):
            chosen._require_long_run(Case(setting, 0.0, 0.0, horizon))
            return exact_optimum(chosen, setting, target, measures, gap)
        if isinstance(chosen, Simulation):
            return simulated_optimum(setting, horizon, target, measures, gap, options)
        raise ValueError(f'method "{chosen.name}" cannot optimise; use "exact" or "simulation"')

    return by_method(method, horizon, search)


def _check_aim(costs: Costs, target: Target, sizing: bool) -> None:
    if target and target[1] > _HIGHEST_TARGET:
        raise ValueError(f"{target[0]} must be at most {_HIGHEST_TARGET!r}, got {target[1]!r}")
    below = above = 0.0
    if curve := costs.curve:
        below, above = curve.values[[0, -1]] - curve(0.0)
    if not (target or costs.shortage or costs.unit_short or below):
        raise ValueError(
            "with nothing against running short, holding no stock is cheapest; give a "
            "shortage_cost, or a fill_rate or in_stock_probability to meet"
        )
    if not (sizing or costs.holding or above):
        raise ValueError(
            "with nothing against holding stock, more is always better; give a positive "
            "holding_cost, or call size() for the least level that meets a target"
        )
