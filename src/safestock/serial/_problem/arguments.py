"""Checking a line's or a tree's arguments and turning them into a Network."""

import math
from collections.abc import Sequence
from dataclasses import replace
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
    if isinstance(capacity, int | float) or not is_law(capacity):
        return checks.positive(name, capacity, infinite=True)
    law = as_demand(capacity, name)
    return law if law.variance > 0 else float(law.mean)


def checked_level(name: str, level: object) -> float:
    """Whole levels stay whole."""
    number = checks.non_negative(name, level)
    return int(number) if isinstance(level, int | np.integer) else number


def checked_lead_time(name: str, lead_time: object) -> int:
    if type(lead_time) is not int and is_law(lead_time):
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
    suppliers: list[list[int]] = [[] for _ in range(len(names) + 1)]  # the last is the customer's
    for stage, (name, parent) in enumerate(zip(names, parents, strict=True)):
        capacity = capacities[stage]
        suppliers[parent].append(stage)
        _check_load(demand, capacity if isinstance(capacity, float) else capacity.mean, name)
        if levels is not None and parent >= 0 and levels[stage] < levels[parent]:
            raise ValueError(
                f"base_stock must not decrease upstream, but stage {name} has {levels[stage]:g} "
                f"and stage {names[parent]} has {levels[parent]:g}; an echelon level includes "
                "all stock downstream, so add up local levels"
            )

    walk, waiting = [], suppliers[-1]
    while waiting:
        walk.append(waiting.pop())
        waiting += suppliers[walk[-1]][::-1]
    order = tuple(sorted(range(len(walk)), key=walk.__getitem__))
    ordered = [capacities[stage] for stage in walk]
    return Network(
        demand=demand,
        parents=(-1, *(order[parents[stage]] for stage in walk[1:])),
        capacities=np.array([c if isinstance(c, float) else 0.0 for c in ordered]),
        capacity_laws=tuple([None if isinstance(c, float) else c for c in ordered]),
        lead_times=tuple(lead_times[stage] for stage in walk),
        levels=np.array([levels[stage] if levels else 0 for stage in walk], dtype=np.float64),
        holding_costs=np.array([holding_costs[stage] for stage in walk]) if holding_costs else None,
        shortage_cost=shortage_cost,
        order=order,
    )


def checked_point(x: ArrayLike, size: int, wrt: tuple[str, ...] = ("base_stock",)) -> FloatArray:
    """The levels, or capacities, at which an objective is called."""
    name = "x" if "capacity" in wrt else "levels"
    if (  # the usual case, at a fraction of the cost
        isinstance(x, np.ndarray)
        and (x.dtype, x.shape) == (float, (size,))
        and math.isfinite(sum(x.tolist()))
    ):
        return x
    given = checks.vector(name, x, infinite="capacity" in wrt)
    if len(given) != size:
        raise ValueError(
            f"{name} must have {size} entries, each stage's {' and then each '.join(wrt)}, "
            f"got {len(given)}"
        )
    if "base_stock" in wrt:
        checks.vector("base_stock", given.reshape(len(wrt), -1)[wrt.index("base_stock")])
    return given


def checked_wrt(wrt: object) -> tuple[str, ...]:
    names = checks.choices("wrt", wrt, ("base_stock", "capacity"))
    if len(set(names)) < len(names):
        raise ValueError(f"wrt must not name a parameter twice, got {wrt!r}")
    return names


def with_capacities(network: Network, means: FloatArray) -> Network:
    """The network with these mean capacities; a random one is shifted as a whole."""
    if np.array_equal(means, network.mean_capacities):
        return network
    laws = network.capacity_laws
    shifts = means - [law.mean if law else 0.0 for law in laws]
    for stage, law in enumerate(laws):
        name = str(network.order.index(stage) + 1)
        _check_load(network.demand, float(means[stage]), name)
        if law and not 0 <= shifts[stage] + law.support[0] < math.inf:
            raise ValueError(
                f"the random capacity of stage {name} is shifted as a whole, so its mean must be "
                f"finite and at least {law.mean - law.support[0]:g}; got {means[stage]:g}"
            )
    return replace(network, capacities=shifts)


def _check_load(demand: Law, capacity: float, stage: str) -> None:
    if demand.mean >= capacity * (1 - 1e-12):
        load = demand.mean / capacity if capacity > 0 else math.inf
        raise UnstableSystemError(
            f"mean demand {demand.mean:g} is not below the capacity {capacity:g} of stage {stage} "
            f"(load {load:.4g}), so the backlog grows without limit; raise that capacity",
            load,
        )
