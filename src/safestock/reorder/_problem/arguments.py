"""Checking what the user passes to `ReorderSystem`."""

from typing import Any

import numpy as np

from safestock._engine import checks
from safestock.laws import Law
from safestock.laws._internal import as_demand, lattice_step
from safestock.reorder._problem.case import Setting
from safestock.reorder._problem.cost_functions import Curve, level_curve, tabulate
from safestock.reorder._problem.measures import Costs
from safestock.reorder._problem.method import DIRECTIONS
from safestock.reorder._problem.supply import SupplierQueue, Supply, as_periods

# Long enough that reaching it means two paths all but never meet, yet a record of only 2.4 MB.
DEFAULT_LIFETIME = 100_000


def checked_fields(system: Any) -> dict[str, Any]:
    """Return the model's fields in their plain forms, with the `Setting` that they make."""
    demand = as_demand(system.demand)
    lattice = lattice_step(demand) or 0.0
    lead_time: Any = system.lead_time
    if not isinstance(lead_time, SupplierQueue):
        lead_time = as_periods("lead_time", lead_time)
    supply = Supply.of(lead_time)

    fields = {"demand": demand, "lead_time": lead_time}
    fields |= checked_policy(system.reorder_point, system.order_up_to)

    scale = (supply.mean + 1) * demand.mean
    for name, reach in ("holding_cost", None), ("shortage_cost", demand):
        fields[name] = _rate(name, getattr(system, name), lattice, scale, reach)
    setup = system.setup_cost
    fields["setup_cost"] = checks.optional(checks.non_negative, "setup_cost", setup)
    for name in ("unit_cost", "unit_shortage_cost"):
        value = getattr(system, name)
        fields[name] = 0.0 if value is None else checks.non_negative(name, value)

    holding, shortage = fields["holding_cost"], fields["shortage_cost"]
    once = fields["unit_cost"], fields["unit_shortage_cost"]
    costs = Costs(
        holding=holding if isinstance(holding, float) else 0.0,
        shortage=shortage if isinstance(shortage, float) else 0.0,
        setup=fields["setup_cost"] or 0.0,
        unit=once[0],
        unit_short=once[1],
        curve=level_curve(holding, shortage),
        shortage_curve=shortage if isinstance(shortage, Curve) else None,
        at_start=checks.choice("cost_timing", system.cost_timing, ("end", "start")) == "start",
        given=any(once) or any(cost is not None for cost in (holding, shortage, setup)),
    )
    return fields | {"_setting": Setting(demand, lattice, supply, costs)}


def checked_policy(reorder_point: Any, order_up_to: Any) -> dict[str, Any]:
    """Whole levels stay whole."""
    if (reorder_point is None) != (order_up_to is None):
        raise ValueError(
            "give both reorder_point and order_up_to, or neither; "
            "make them equal to order whatever was sold"
        )
    levels = {"reorder_point": reorder_point, "order_up_to": order_up_to}
    for name, value in levels.items():
        if value is not None:
            number = checks.real(name, value)
            levels[name] = int(value) if isinstance(value, int | np.integer) else number
    return levels


def _rate(
    name: str, rate: Any, lattice: float, scale: float, demand: Law | None
) -> float | Curve | None:
    if isinstance(rate, Curve):
        fits = rate.scale == scale and not (demand and rate.share_beyond(demand))
        if fits or rate.source is None:
            return rate
    if callable(rate):
        function = rate.source if isinstance(rate, Curve) else rate
        assert function is not None
        return tabulate(name, function, lattice or 1.0, scale, demand)
    return checks.optional(checks.non_negative, name, rate)


def checked_wrt(wrt: object) -> tuple[str, ...]:
    return checks.choices("wrt", wrt, DIRECTIONS)


def checked_lifetime(max_lifetime: object) -> int:
    # A phantom's record takes 24 bytes a period, so 240 MB at most.
    return checks.whole("max_lifetime", max_lifetime, low=1, high=10**7)
