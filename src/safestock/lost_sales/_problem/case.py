"""A shop under one policy."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, UnstableSystemError, cached_property
from safestock._kernels import lost_sales as kernels
from safestock.lost_sales._problem.shop import Shop
from safestock.lost_sales._problem.table import OrderTable

# In the order of a row, after the projection's weight and pace. Each has a place for every day.
PARAMETERS = ("order_up_to", "reorder_point", "max_order")
LEVELS, POINTS, CAPS = range(3)
# As in _kernels/lost_sales/long_run.pxd.
_REPEATS = -1


def policy_row(
    shop: Shop,
    levels: ArrayLike,
    points: ArrayLike = math.inf,
    caps: ArrayLike = math.inf,
    projection: ArrayLike = (0.0, 0.0),
) -> FloatArray:
    row = np.empty(2 + 3 * shop.days)
    row[:2], numbers = projection, by_day(row)
    numbers[LEVELS], numbers[POINTS], numbers[CAPS] = levels, points, caps
    return row


def by_day(row: FloatArray) -> FloatArray:
    """A view of a row's levels, reorder points and caps."""
    return row[2:].reshape(3, -1)


@dataclass(frozen=True, eq=False)
class Case:
    shop: Shop
    row: FloatArray  # a reorder point or a cap that was not given is infinite
    table: OrderTable | None = None  # which replaces the row
    listed: tuple[str, ...] = ()  # the parameters that have an entry for each day

    @property
    def packed(self) -> tuple[FloatArray, Any]:
        return self.shop.packed, self.table and self.table._packed

    @cached_property
    def warm_up(self) -> float:
        """The periods after which a path has forgotten its start. Raises if it never does."""
        periods = kernels.policies.warm_up(*self.packed, self.row)
        if periods == _REPEATS:
            raise ValueError(
                "this policy has no long run of its own: with shelf_life=1 it repeats its first "
                "orders for ever, so its averages depend on the start. Order a constant amount: "
                "give it as max_order, with order_up_to at least lead_time + 1 times as much"
            )
        if periods < 0:
            supply = float(by_day(self.row)[[LEVELS, CAPS]].min(axis=0).mean())
            raise UnstableSystemError(
                f"this policy has no long run: orders of {supply:g} a period against a mean demand "
                f"of {self.shop.mean:g} let stock grow without end, or for over 100,000 periods. "
                "Lower max_order below the mean demand, or lower order_up_to",
                supply / self.shop.mean,
            )
        return periods

    def checked(self) -> Self:
        _ = self.warm_up
        return self

    def under(self, row: FloatArray) -> Self:
        return replace(self, row=row)

    @property
    def level(self) -> float:
        """The highest order-up-to level."""
        return float(by_day(self.row)[LEVELS].max())

    def at(self, level: float) -> Self:
        """All levels and reorder points moved together."""
        row = self.row.copy()
        if math.isinf(self.level):
            by_day(row)[LEVELS] = level
        else:
            by_day(row)[:CAPS] += level - self.level
        return self.under(row)

    def need_levels(self, verb: str) -> Self:
        if self.table:
            raise ValueError(
                f"{verb} needs levels, and the optimal policy is a table without any; take the "
                'system that optimize(policy="capped") returns'
            )
        return self

    def fields(self) -> dict[str, Any]:
        """The model's arguments for this policy."""
        if self.table:
            return dict.fromkeys([*PARAMETERS, "projection"]) | {"order_table": self.table}
        levels, points, caps = np.maximum(by_day(self.row), 0)
        if self.shop.constant_orders and np.isinf(levels).all():
            levels[:] = (self.shop.lead + 1) * caps.max()
        numbers = levels, points if np.isinf(points).all() else np.minimum(points, levels), caps
        return dict(zip(PARAMETERS, map(_plain, numbers), strict=True)) | {
            "projection": tuple(self.row[:2].tolist()) if self.row[0] else None,
            "order_table": None,
        }


def _plain(numbers: FloatArray) -> Any:
    listed = [int(x) if x.is_integer() else x for x in numbers.tolist()]
    if len(set(listed)) > 1:
        return tuple(listed)
    return None if math.isinf(listed[0]) else listed[0]
