"""One item's policy from an inventory model.

The models work in the unit of the item's law, so their work does not depend on the user's unit.
Each is imported on use, as most plans need neither.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from safestock._engine import UnstableSystemError, part_of_a_larger_call
from safestock.laws import Law
from safestock.planning._demand import Demand
from safestock.planning._request import Settings

_ROUNDING = 1e-9  # of a unit, forgiven before rounding up, so that a float's last bit adds none
# Of a simulated risk, and of a cost. No history fixes the law nearly so well, and the models' own
# defaults take ten to a hundred times as long.
_RISK_RTOL, _COST_RTOL = 0.03, 0.01


class Policy(NamedTuple):
    reorder_point: float  # NaN where every period's demand is reordered
    order_up_to: float
    fill_rate: float
    in_stock: float


def solve(demand: Demand, item: int, whole: bool, settings: Settings, seed: int) -> Policy | str:
    """The item's policy for this `demand` per review, or the reason why it has none."""
    law, size = demand.law(item)
    unit = _Unit(size, rounds_up=whole and not demand.lot[item])
    options: dict[str, Any] = {"method": settings.method, "rng": seed}
    if settings.may_be_simulated:
        options["rtol"] = _RISK_RTOL
    target = {"fill_rate" if settings.by_fill_rate else "in_stock_probability": settings.target}
    model = _reorder_policy if settings.is_reorder else _base_stock_policy
    try:
        with part_of_a_larger_call():
            return model(law, unit, settings, target, options)
    except UnstableSystemError:
        return (
            f"the capacity of {settings.most_order:g}{' in whole packs' * bool(settings.pack)} "
            f"does not exceed the mean demand of {demand.mean[item]:.4g}"
            + " per review period"
            * (settings.used_review != 1)
        )
    except ValueError as error:
        return str(error)


@dataclass(frozen=True)
class _Unit:
    """A model's unit, in the user's."""

    size: float
    rounds_up: bool  # whole demand that is modelled as continuous still needs whole levels

    def for_user(self, level: float | None) -> float:
        amount = float(level or 0) * self.size
        # A float holds 15 digits for certain; any more are the noise of the product.
        return math.ceil(amount - _ROUNDING) if self.rounds_up else float(f"{amount:.15g}")


def _base_stock_policy(
    law: Law, unit: _Unit, settings: Settings, target: dict[str, Any], options: dict[str, Any]
) -> Policy:
    from safestock.serial import SerialSystem

    line = SerialSystem(
        law,
        capacity=[settings.most_order / unit.size],
        lead_time=settings.reviews_to_deliver,
    )
    (sized,) = line.size(**target, **options).base_stock or ()
    level = unit.for_user(sized)
    result = line.replace(base_stock=[level / unit.size]).evaluate(**options)
    return Policy(math.nan, level, result.fill_rate.value, result.in_stock_probability.value)


def _reached(law: Law, unit: _Unit, settings: Settings, point: float, level: float) -> float:
    """Where packs and a minimum take the stock position with an order, on average."""
    if not settings.least_order:
        return level
    step = unit.size if law.is_discrete else 0
    undershoot = (unit.size * (law.variance / law.mean + law.mean) + step) / 2
    rounded = level + max(settings.pack - step, 0) / 2
    reached = max(rounded, point - undershoot + settings.least_order)
    return round(reached / step) * step if step else reached


def _reorder_policy(
    law: Law, unit: _Unit, settings: Settings, target: dict[str, Any], options: dict[str, Any]
) -> Policy:
    from safestock.reorder import ReorderSystem

    times = settings.reviews_to_deliver
    store = ReorderSystem(law, lead_time=times if len(times) > 1 else times[0])
    if settings.setup_cost is None or settings.holding_cost is None:
        store = store.size(**target, **options)
    else:
        holding_cost = settings.holding_cost * settings.used_review * unit.size
        store = store.replace(setup_cost=settings.setup_cost, holding_cost=holding_cost)
        finer: dict[str, Any] = {"rtol": _COST_RTOL} if "rtol" in options else {}
        store = store.optimize(**target, **options | finer).system
    point, level = unit.for_user(store.reorder_point), unit.for_user(store.order_up_to)
    reached = level if settings.setup_cost is None else _reached(law, unit, settings, point, level)
    store = store.replace(reorder_point=point / unit.size, order_up_to=reached / unit.size)
    result = store.evaluate(**options)
    point = math.nan if settings.setup_cost is None else point
    return Policy(point, level, result.fill_rate.value, result.in_stock_probability.value)
