"""Checking a line's or a tree's arguments and turning them into a Network."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, UnstableSystemError, checks
from safestock.laws import Law
from safestock.laws._internal import as_demand, is_law
from safestock.serial._problem.network import Network

# A cost's gradient reads every stage for each stage, which is 250,000 readings here.
_MAX_STAGES = 500
# 27 years of days. Each period is a convolution to the solver, and a column to the kernels.
_MAX_TOTAL_LEAD_TIME = 10_000


def checked_capacity(name: str, capacity: Any) -> float | Law:
    if not is_law(capacity):
        return checks.positive(name, capacity, infinite=True)
    law = as_demand(capacity, name)
    return law if law.variance > 0 else law.mean


def checked_level(name: str, level: object) -> float:
    """Whole levels stay whole."""
    number = checks.non_negative(name, level)
    return int(number) if isinstance(level, int | np.integer) else number


def checked_lead_time(name: str, lead_time: object) -> int:
    if is_law(lead_time):
        raise TypeError(f"{name} must be fixed here; ReorderSystem takes random lead times")
    return checks.whole(name, lead_time, high=_MAX_TOTAL_LEAD_TIME)


def build_network(
    demand: Law,
    names: Sequence[str],
    parents: Sequence[int],
    capacities: Sequence[float | Law],
    lead_times: Sequence[int],
    levels: Sequence[float] | None,
    holding_costs: Sequence[float] | None,
    shortage_cost: float | None,
) -> Network:
    """Check how the stages fit together; each list is in the user's order, already checked."""
    if len(names) > _MAX_STAGES:
        raise ValueError(f"a system may have at most {_MAX_STAGES} stages, got {len(names)}")
    if sum(lead_times) > _MAX_TOTAL_LEAD_TIME:
        raise ValueError(
            f"lead_time may add up to at most {_MAX_TOTAL_LEAD_TIME:,} periods, got "
            f"{sum(lead_times):,}; use longer periods"
        )
    for stage, (name, parent) in enumerate(zip(names, parents, strict=True)):
        capacity = capacities[stage]
        mean = capacity.mean if isinstance(capacity, Law) else capacity
        if demand.mean >= mean * (1 - 1e-12):
            raise UnstableSystemError(
                f"mean demand {demand.mean:g} is not below the capacity {mean:g} of stage {name} "
                f"(load {demand.mean / mean:.4g}), so the backlog grows without limit; "
                "raise that capacity",
                demand.mean / mean,
            )
        if levels is not None and parent >= 0 and levels[stage] < levels[parent]:
            raise ValueError(
                f"base_stock must not decrease upstream, but stage {name} has {levels[stage]:g} "
                f"and stage {names[parent]} has {levels[parent]:g}; an echelon level includes "
                "all stock downstream, so add up local levels"
            )

    walk, waiting = [], [parents.index(-1)]
    while waiting:
        walk.append(waiting.pop())
        waiting += [stage for stage in reversed(range(len(names))) if parents[stage] == walk[-1]]
    order = tuple(sorted(range(len(walk)), key=walk.__getitem__))
    ordered = [capacities[stage] for stage in walk]
    return Network(
        demand=demand,
        parents=(-1, *(order[parents[stage]] for stage in walk[1:])),
        capacities=np.array([0.0 if isinstance(c, Law) else c for c in ordered]),
        capacity_laws=tuple(c if isinstance(c, Law) else None for c in ordered),
        lead_times=tuple(lead_times[stage] for stage in walk),
        levels=np.zeros(len(walk)) if levels is None else np.array(levels, dtype=np.float64)[walk],
        holding_costs=None if holding_costs is None else np.array(holding_costs)[walk],
        shortage_cost=shortage_cost,
        order=order,
    )


def checked_point(levels: ArrayLike, stages: int) -> FloatArray:
    """The levels at which an objective is called."""
    if (  # the usual case, at a fraction of the cost
        isinstance(levels, np.ndarray)
        and (levels.dtype, levels.shape) == (float, (stages,))
        and math.isfinite(sum(levels.tolist()))
    ):
        return levels
    given = checks.vector("levels", levels)
    if len(given) != stages:
        raise ValueError(f"levels must have {stages} entries, one for each stage, got {len(given)}")
    return given
