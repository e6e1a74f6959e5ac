"""Stages in series."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from safestock._engine import checks
from safestock.laws import Law
from safestock.laws._internal import LawLike, as_demand, is_law
from safestock.serial._model.verbs import System
from safestock.serial._problem.arguments import (
    build_network,
    checked_capacity,
    checked_lead_time,
    checked_level,
)

_PER_STAGE: dict[str, Callable[[str, Any], Any]] = {
    "capacity": checked_capacity,
    "base_stock": checked_level,
    "lead_time": checked_lead_time,
    "holding_cost": checks.non_negative,
}


@dataclass(frozen=True, init=False)
class SerialSystem(System):
    """A production line under an echelon base-stock policy, with backlogging.

    Lists start with stage 1, which serves demand. A single value in place of a list applies to
    every stage. In each period demand comes first; then every stage makes what restores its
    echelon's stock to its level, as far as its capacity and its supplier's stock allow.

    Parameters
    ----------
    demand : Law or scipy.stats distribution
        Demand per period, independent from period to period.
    capacity : list of float or Law
        The most that each stage can make in a period; infinite by default. A law is drawn anew
        each period.
    base_stock : list of float, optional
        Echelon levels: each counts the stock at its stage and at all stages downstream.
        `optimize` needs none, nor does `size` for a single stage.
    lead_time : list of int
        Extra periods before what a stage makes reaches its stock.
    holding_cost : list of float, optional
        Echelon holding costs per unit and period.
    shortage_cost : float, optional
        The cost per unit of backlog and period.

    Raises
    ------
    UnstableSystemError
        If mean demand is not below every capacity.

    Examples
    --------
    >>> from safestock import Exponential, SerialSystem
    >>> line = SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])
    >>> print(f"{line.estimate('stockout_probability'):.6f}")
    0.009642
    """

    demand: Law
    _: KW_ONLY
    capacity: tuple[float | Law, ...]
    base_stock: tuple[float, ...] | None
    lead_time: tuple[int, ...]
    holding_cost: tuple[float, ...] | None
    shortage_cost: float | None

    def __init__(
        self,
        demand: LawLike,
        *,
        capacity: float | LawLike | Sequence[float | LawLike] | np.ndarray = math.inf,
        base_stock: float | Sequence[float] | np.ndarray | None = None,
        lead_time: int | Sequence[int] | np.ndarray = 0,
        holding_cost: float | Sequence[float] | np.ndarray | None = None,
        shortage_cost: float | None = None,
    ) -> None:
        law = as_demand(demand)
        given = dict(zip(_PER_STAGE, (capacity, base_stock, lead_time, holding_cost), strict=True))
        stages = _count_stages(given)
        lists = {name: _per_stage(name, value, stages) for name, value in given.items()}
        shortage_cost = checks.optional(checks.non_negative, "shortage_cost", shortage_cost)
        network = build_network(
            law,
            [str(stage + 1) for stage in range(stages)],
            range(-1, stages - 1),
            lists["capacity"],
            lists["lead_time"],
            lists["base_stock"],
            lists["holding_cost"],
            shortage_cost,
        )
        vars(self).update(lists, demand=law, shortage_cost=shortage_cost)
        vars(self).update(_problem=network, _has_levels=base_stock is not None)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        levels: Any = changes.get("base_stock")
        if len(changes) == 1 and _is_list(levels) and len(levels) == len(self.capacity):
            levels = _per_stage("base_stock", levels, len(self.capacity))
            if list(levels) == sorted(levels):  # an optimiser's usual step; all else is as checked
                network = self._problem.moved_to(np.array(levels, dtype=np.float64))
                return self._copy(base_stock=levels, _problem=network, _has_levels=True)
        return super().replace(**changes)

    def _with_base_stock(self, levels: list[float]) -> Self:
        return self.replace(base_stock=levels)


def _is_list(value: Any) -> bool:
    if type(value) is list or type(value) is tuple:
        return True
    if is_law(value) or isinstance(value, str | bytes | Mapping | set):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def _count_stages(given: dict[str, Any]) -> int:
    lengths = {name: len(value) for name, value in given.items() if _is_list(value)}
    if given["base_stock"] is not None:
        lengths.setdefault("base_stock", 1)
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"every list needs one entry for each stage, but {found}")
    return max(lengths.values(), default=1)


def _per_stage(name: str, value: Any, stages: int) -> Any:
    if value is None and name in ("base_stock", "holding_cost"):
        return None
    if _is_list(value):
        check = _PER_STAGE[name]
        return tuple([check(f"{name}[{i}]", entry) for i, entry in enumerate(value)])
    return (_PER_STAGE[name](name, value),) * stages
