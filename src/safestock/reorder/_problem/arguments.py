"""Checking what the user passes to `ReorderSystem`."""

import numbers
from typing import Any

from safestock._engine import checks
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

    fields: dict[str, Any] = {"demand": demand, "lead_time": lead_time}
    if (system.reorder_point is None) != (system.order_up_to is None):
        raise ValueError(
            "give both reorder_point and order_up_to, or neither; "
            "make them equal to order whatever was sold"
        )
    for name in ("reorder_point", "order_up_to"):
        if (value := getattr(system, name)) is not None:
            number = checks.real(name, value)
            fields[name] = int(value) if isinstance(value, numbers.Integral) else number

    scale = (supply.mean + 1) * demand.mean
    for name in ("holding_cost", "shortage_cost"):
        fields[name] = _rate(name, getattr(system, name), lattice, scale)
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
        at_start=checks.choice("cost_timing", system.cost_timing, ("end", "start")) == "start",
        given=any(once) or any(cost is not None for cost in (holding, shortage, setup)),
    )
    return fields | {"_setting": Setting(demand, lattice, supply, costs)}


def _rate(name: str, rate: Any, lattice: float, scale: float) -> float | Curve | None:
    if isinstance(rate, Curve) and (rate.source is None or rate.scale == scale):
        return rate
    if callable(rate):
        function = rate.source if isinstance(rate, Curve) else rate
        assert function is not None
        return tabulate(name, function, lattice or 1.0, scale)
    return checks.optional(checks.non_negative, name, rate)


def checked_wrt(wrt: object) -> tuple[str, ...]:
    names = wrt if isinstance(wrt, list | tuple) and wrt else [wrt]
    return tuple(checks.choice("wrt", name, DIRECTIONS) for name in names)


def checked_lifetime(max_lifetime: object) -> int:
    # A phantom's record takes 24 bytes a period, so 240 MB at most.
    return checks.whole("max_lifetime", max_lifetime, low=1, high=10**7)
