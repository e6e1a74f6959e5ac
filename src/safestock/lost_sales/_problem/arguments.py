"""Checking what users pass."""

import math
import reprlib
from typing import Any

import numpy as np

from safestock._engine import FloatArray, checks
from safestock.laws import Discrete, Law
from safestock.laws._internal import as_demand, as_law, is_law
from safestock.lost_sales._problem.case import (
    CAPS,
    LEVELS,
    PARAMETERS,
    POINTS,
    Case,
    by_day,
    policy_row,
)
from safestock.lost_sales._problem.shop import Costs, Shop
from safestock.lost_sales._problem.table import Box, OrderTable

# Each period of a lead time or a shelf life is a number in every lane's state.
_MAX_PERIODS = 10_000
# A year of days. A gradient follows a policy for each, so its work grows with the square.
_MAX_DAYS = 366
# Products of two quantities, or of a quantity and a cost, must stay within a float's range.
_RANGE = 1e-100, 1e100
_ISSUING = {"fifo": 0.0, "lifo": 1.0}


def checked_fields(system: Any) -> dict[str, Any]:
    """The model's fields in their plain forms, with its `_case`."""
    cycle = isinstance(system.demand, list | tuple)
    laws = _cycle(system.demand) if cycle else (as_demand(system.demand),)
    lead = checks.whole("lead_time", system.lead_time, high=_MAX_PERIODS)
    life = system.shelf_life
    if life is not None:
        life = checks.whole("shelf_life", life, low=1, high=_MAX_PERIODS)
    freshest = _freshest(system.issuing)
    pack = checks.positive("pack_size", system.pack_size)
    names = [f"{name}_cost" for name in Costs._fields]
    costs = Costs(*(checks.non_negative(name, getattr(system, name)) for name in names))
    shop = Shop(laws, lead, life or 0, freshest * ((life or 0) > 1), pack * (pack != 1), costs)
    sizes = {"the mean demand": shop.mean, "pack_size": pack, "each cost": max(costs) or 1}
    for name, size in sizes.items():
        if not _RANGE[0] < size < _RANGE[1]:
            raise ValueError(f"{name} must lie between 1e-100 and 1e100, got {size:g}")

    fields = {name: _by_day(name, getattr(system, name), shop.days) for name in PARAMETERS}
    listed = tuple(name for name in PARAMETERS if isinstance(fields[name], tuple))
    numbers = [math.inf if given is None else given for given in fields.values()]
    fields["projection"] = projection = _projection(system.projection)
    row = policy_row(shop, numbers[LEVELS], numbers[POINTS], numbers[CAPS], projection or (0, 0))
    case = Case(shop, row, system.order_table, listed)
    _check_policy(case, [name for name, given in fields.items() if given is not None])
    demand = laws if cycle else laws[0]
    return fields | {"demand": demand, "lead_time": lead, "shelf_life": life, "_case": case}


def _cycle(given: Any) -> tuple[Law, ...]:
    checks.whole("the number of laws in demand", len(given), low=1, high=_MAX_DAYS)
    laws = []
    for day, each in enumerate(given):
        name = f"demand[{day}]"
        closed = not is_law(each) and type(each) in (int, float) and each == 0
        law = Discrete([0], [1]) if closed else as_law(each, name)
        laws.append(law if law.support == (0, 0) else as_demand(law, name))
    if not any(law.mean for law in laws):
        raise ValueError("demand must sometimes be positive, but it is 0 on every day")
    return tuple(laws)


def _freshest(issuing: object) -> float:
    if isinstance(issuing, str) and issuing in _ISSUING:
        return _ISSUING[issuing]
    if isinstance(issuing, str) or not 0 <= (chance := checks.real("issuing", issuing)) <= 1:
        raise ValueError(
            "issuing must be 'fifo', 'lifo' or the chance, from 0 to 1, that a unit of demand "
            f"takes the freshest unit; got {reprlib.repr(issuing)}"
        )
    return chance


def _by_day(name: str, given: Any, days: int) -> Any:
    if given is None:
        return None
    numbers = checks.vector(name, given, infinite=True)
    checks.non_negative(name, numbers.min(), infinite=True)
    if np.any(np.isfinite(numbers) & (numbers > _RANGE[1])):
        raise ValueError(f"{name} must be at most 1e100, or infinite; got {reprlib.repr(given)}")
    if not np.ndim(given):
        return given if type(given) is int else float(numbers[0])
    if len(numbers) != days:
        raise ValueError(
            f"{name} has {len(numbers)} entries, but demand has {days} "
            f"{'law' if days == 1 else 'laws in its cycle'}; give one number, or one for each law"
        )
    return tuple(int(x) if x.is_integer() else x for x in numbers.tolist())


def _projection(given: object) -> tuple[float, ...] | None:
    if given is None:
        return None
    pair = checks.vector("projection", given).tolist()
    if len(pair) != 2 or not (0.001 <= pair[0] <= 1000 and 0 <= pair[1] <= 1000):
        raise ValueError(
            f"projection must be (weight, pace), both up to 1,000, with a weight of at least 0.001 "
            f"and a pace of at least 0; got {pair}"
        )
    return tuple(pair)


def _check_policy(case: Case, given: list[str]) -> None:
    shop, table, (levels, points, caps) = case.shop, case.table, by_day(case.row)
    if table is not None:
        if not isinstance(table, OrderTable):
            raise TypeError('order_table must come from optimize(policy="optimal")')
        if given:
            raise ValueError(f"give {given[0]} or order_table, not both: set order_table=None")
        box = Box(*table.box)
        same = (box.lead, box.life, len(table.packs)) == (shop.lead, shop.life, shop.days)
        packs = box.pack * table.step / (shop.pack or shop.whole or box.pack * table.step)
        if not (same and math.isclose(packs, round(packs))):
            raise ValueError(
                "order_table was made for another lead time, shelf life, pack size or cycle; "
                "set order_table=None and optimize again"
            )
        return
    if np.any((caps > 0) & (caps < (shop.pack or shop.whole) * (1 - 1e-9))):
        raise ValueError(
            f"max_order is {caps[caps > 0].min():g}, less than one pack of {shop.pack or 1:g}"
        )
    if "order_up_to" not in given:
        if given and given != ["max_order"]:
            raise ValueError(f"give order_up_to too, beside {' and '.join(given)}")
        return
    if "reorder_point" in given and np.any(points > levels):
        day = int(np.argmax(points > levels))
        raise ValueError(
            f"reorder_point must not be above order_up_to, got {points[day]:g} and {levels[day]:g}"
        )
    if np.any(np.isinf(levels) & (np.isinf(caps) | (case.row[0] > 0))):
        raise ValueError("an infinite order_up_to needs a max_order, and no projection")
    case.checked()


def checked_state(case: Case, on_hand: object, on_order: object) -> FloatArray:
    """As the kernels take it: the shelf by age, with a place for the arrival, and the orders."""
    shop = case.shop
    stock, orders = _amounts("on_hand", on_hand), _amounts("on_order", on_order)
    state = np.zeros(max(shop.life, 1) + shop.lead)
    ages, reads_position = max(shop.life - 1, 0), not (case.table or case.row[0])
    if not shop.life or not stock.any() or (reads_position and ages and len(stock) == 1):
        state[0] = stock.sum()
    elif len(stock) == ages:
        state[:ages] = stock
    else:
        raise ValueError(
            f"on_hand must have {ages} entries, one for each age that is carried over with a "
            f"shelf life of {shop.life}, oldest first; got {len(stock)}"
        )
    if len(orders) == shop.lead:
        state[len(state) - shop.lead :] = orders
    elif reads_position and shop.lead and len(orders) == 1:
        state[-1] = orders[0]
    elif orders.any():
        raise ValueError(
            f"on_order must have {shop.lead} entries, one for each period of the lead time, "
            f"starting with what arrives today; got {len(orders)}"
        )
    return state


def _amounts(name: str, given: Any) -> FloatArray:
    if isinstance(given, list | tuple | np.ndarray) and not np.size(given):
        return np.empty(0)
    amounts = checks.vector(name, given)
    checks.non_negative(name, amounts.min())
    if amounts.max() > _RANGE[1]:
        raise ValueError(f"{name} must be at most 1e100, got {amounts.max():g}")
    return amounts
