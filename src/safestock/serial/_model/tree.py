"""Stages in a tree that converges on one product."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from safestock._engine import checks
from safestock._stored import Stored
from safestock.laws import Law
from safestock.laws._internal import LawLike, as_demand
from safestock.serial._model.verbs import System
from safestock.serial._problem.arguments import (
    build_network,
    checked_capacity,
    checked_lead_time,
    checked_level,
)


@dataclass(frozen=True, kw_only=True)
class Stage(Stored):
    """One stage of an `AssemblySystem`.

    Parameters
    ----------
    feeds : str, optional
        The name of the stage that takes one unit of this stage's output for each of its own.
        The stage that serves demand has none.
    capacity : float or Law
        The most that the stage can make in a period.
    base_stock : float, optional
        Its echelon level, which counts its stock and all that is downstream of it.
    lead_time : int
        Extra periods before what it makes reaches its stock.
    holding_cost : float, optional
        Its echelon holding cost per unit and period.
    """

    feeds: str | None = None
    capacity: float | LawLike = math.inf
    base_stock: float | None = None
    lead_time: int = 0
    holding_cost: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.feeds, str | None):
            raise TypeError(f"feeds must be the name of one stage, got {self.feeds!r}")
        vars(self).update(
            capacity=checked_capacity("capacity", self.capacity),
            base_stock=checks.optional(checked_level, "base_stock", self.base_stock),
            lead_time=checked_lead_time("lead_time", self.lead_time),
            holding_cost=checks.optional(checks.non_negative, "holding_cost", self.holding_cost),
        )


@dataclass(frozen=True, init=False)
class AssemblySystem(System):
    """A tree of stages under an echelon base-stock policy; otherwise as `SerialSystem`.

    A stage can make a unit only when every stage that feeds it has one in stock. Vector measures,
    gradients and the levels of `objective` follow the order of `stages`.

    Parameters
    ----------
    demand : Law or scipy.stats distribution
        Demand per period for the final product.
    stages : mapping of str to Stage
    shortage_cost : float, optional
        The cost per unit of backlog and period.

    Examples
    --------
    >>> from safestock import AssemblySystem, Poisson, Stage
    >>> plant = AssemblySystem(Poisson(4), stages={
    ...     "bike": Stage(capacity=6, base_stock=12),
    ...     "frame": Stage(feeds="bike", capacity=5, base_stock=20),
    ...     "wheels": Stage(feeds="bike", lead_time=2, base_stock=26),
    ... })
    >>> plant.size(fill_rate=0.999).base_stock
    {'bike': 16, 'frame': 24, 'wheels': 30}
    """

    demand: Law
    _: KW_ONLY
    stages: Mapping[str, Stage] = dataclasses.field(hash=False)
    shortage_cost: float | None

    def __init__(
        self, demand: LawLike, *, stages: Mapping[str, Stage], shortage_cost: float | None = None
    ) -> None:
        law = as_demand(demand)
        if not isinstance(stages, Mapping) or not all(
            isinstance(name, str) and isinstance(stage, Stage) for name, stage in stages.items()
        ):
            raise TypeError(f"stages must map names to Stage objects, got {stages!r}")
        shortage_cost = checks.optional(checks.non_negative, "shortage_cost", shortage_cost)
        levels = _all_or_none(stages, "base_stock")
        network = build_network(
            law,
            [repr(name) for name in stages],
            _parents(stages),
            [checked_capacity("capacity", stage.capacity) for stage in stages.values()],
            [stage.lead_time for stage in stages.values()],
            levels,
            _all_or_none(stages, "holding_cost"),
            shortage_cost,
        )
        vars(self).update(demand=law, stages=dict(stages), shortage_cost=shortage_cost)
        vars(self).update(_problem=network, _has_levels=levels is not None)

    @property
    def base_stock(self) -> dict[str, float | None]:
        """The echelon level of each stage, by name."""
        return {name: stage.base_stock for name, stage in self.stages.items()}

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed; `base_stock` may map stages to new levels."""
        stages, levels = changes.get("stages", self.stages), changes.pop("base_stock", {})
        if not isinstance(levels, Mapping) or not set(levels) <= set(stages):
            raise ValueError(
                f"base_stock must map some of {list(stages)} to levels, got {levels!r}"
            )
        if levels:
            changes["stages"] = dict(stages) | {
                name: dataclasses.replace(stages[name], base_stock=level)
                for name, level in levels.items()
            }
        return super().replace(**changes)

    def _with_base_stock(self, levels: list[float]) -> Self:
        return self.replace(base_stock=dict(zip(self.stages, levels, strict=True)))


def _all_or_none(stages: Mapping[str, Stage], field: str) -> list[float] | None:
    missing = [name for name, stage in stages.items() if getattr(stage, field) is None]
    if len(missing) == len(stages):
        return None
    if missing:
        raise ValueError(f"give {field} for every stage or for none; {missing[0]!r} lacks it")
    return [getattr(stage, field) for stage in stages.values()]


def _parents(stages: Mapping[str, Stage]) -> list[int]:
    position = {name: i for i, name in enumerate(stages)}
    for name, stage in stages.items():
        if stage.feeds is not None and stage.feeds not in stages:
            raise ValueError(
                f"stage {name!r} feeds the unknown stage {stage.feeds!r}; the stages are "
                f"{', '.join(map(repr, stages))}"
            )
    reaches_demand: set[str] = set()
    for name in stages:
        path = {name: None}
        while (fed := stages[name].feeds) is not None and name not in reaches_demand:
            if fed in path:
                cycle = " -> ".join(map(repr, [*list(path)[list(path).index(fed) :], fed]))
                raise ValueError(f"the stages form a cycle, {cycle}; they must form a tree")
            name, path[fed] = fed, None
        reaches_demand.update(path)
    final = [name for name, stage in stages.items() if stage.feeds is None]
    if len(final) != 1:
        raise ValueError(
            f"exactly one stage must serve demand and so feed no other, got {final or 'none'}"
        )
    return [-1 if stage.feeds is None else position[stage.feeds] for stage in stages.values()]
