"""A case as the kernels take it, and how much room and warm-up they need for it."""

import math
from collections.abc import Callable

import numpy as np

from safestock._engine import FloatArray, warn
from safestock._kernels import LANES
from safestock.laws._internal import draw_seconds, sampler
from safestock.reorder._problem.case import Case

# What a kernel returns if it fails, as in system.pxd.
_PIPELINE_TOO_SHORT, TOO_LONG_LIVED = 1, 2

NOTHING = np.zeros(0)

# ROWS of csrc/variates.h: the periods that a kernel advances at once, which the ring must hold.
ROWS = 32
# 32 MB for a ring, over all lanes.
MAX_SLOTS = 1 << 17
# A block is 16 warm-ups in each of 32 lanes: here a billion periods, or some ten seconds.
MAX_WARM_UP = 2_000_000


def pack(case: Case, *, with_curve: bool = True) -> FloatArray:
    """Return the array that `unpack` in system.pxd reads."""
    setting = case.setting
    if setting.demand.variance == math.inf or (with_curve and not setting.cost_has_variance):
        what = "" if setting.demand.variance == math.inf else "shortage_cost under "
        warn(
            f"{what}{setting.demand!r} has infinite variance, so simulated intervals may be too "
            'narrow; use method="exact" where it applies'
        )
    supply, curve = setting.supply, setting.costs.curve if with_curve else None
    random = np.count_nonzero(supply.delay) > 1
    tables = [
        sampler(setting.demand),
        sampler(supply.delay_law) if random else NOTHING,
        sampler(supply.service_law) if supply.servers else NOTHING,
        sampler(case.start),
        *((curve.knots, curve.values, curve.slopes) if curve else [NOTHING] * 3),
    ]
    slack = 1e-6 * setting.lattice  # rounding in sums like 0.1 + 0.2 must decide nothing
    header = [
        case.order_up_to,
        case.gap + slack,
        -slack,
        setting.costs.at_start,
        supply.servers,
        -1 if random else len(supply.delay) - 1,
        len(curve.knots) - 1 if curve else 0,
    ]
    offsets = len(header) + len(tables) + np.cumsum([0, *map(len, tables[:-1])])
    return np.concatenate([header, offsets, *tables])


def cycle_variation(case: Case) -> float:
    """Bound, roughly, the squared coefficient of variation of the time between orders."""
    setting = case.setting
    return min(((setting.spread / setting.demand.mean) ** 2 + 0.25 / case.cycle) / case.cycle, 4.0)


def _queue_scale(case: Case) -> float:
    """Return Kingman's heavy-traffic scale of the wait, in periods."""
    supply = case.setting.supply
    variation = cycle_variation(case) + supply.service_law.variance / supply.mean_service**2
    return supply.work * variation / (1 - supply.load(case.cycle))


def warm_up(case: Case) -> int:
    """Return the periods after which the stock on order has forgotten that it started at nil."""
    supply = case.setting.supply
    if case.horizon:
        return case.horizon.warm_up
    if not supply.servers:
        return supply.longest + (0 if case.setting.lattice or not case.gap else 2)
    load = supply.load(case.cycle)
    periods = supply.longest + 8 * len(supply.service) + 16 * _queue_scale(case) / (1 - load)
    if periods > MAX_WARM_UP:
        raise ValueError(
            f"at a load of {load:.5g} the supplier's queue takes over {MAX_WARM_UP:,} periods to "
            "settle, which is too long to simulate; widen order_up_to - reorder_point"
        )
    return math.ceil(periods)


def first_slots(case: Case) -> int:
    """Return a length for the ring of deliveries that a queue will seldom outgrow."""
    supply = case.setting.supply
    wait = 16 * _queue_scale(case) if supply.servers and not case.horizon else 0
    return min(1 << math.ceil(math.log2(supply.longest + wait + ROWS + 2)), MAX_SLOTS)


def with_room(run: Callable[[FloatArray, int], int], slots: int, servers: int, copies: int) -> int:
    """Call `run(scratch, slots)` again with a longer ring until every order has fitted."""
    while slots <= MAX_SLOTS:
        status = run(np.zeros(copies * (slots + servers) * LANES + 8), slots)
        if status != _PIPELINE_TOO_SHORT:
            return status
        slots *= 2
    raise ValueError(
        f"an order waited over {MAX_SLOTS:,} periods, which is too long to simulate; "
        "widen order_up_to - reorder_point, or add servers"
    )


def period_seconds(case: Case) -> float:
    """Predict the time that one period takes in the lanes."""
    setting = case.setting
    supply = setting.supply
    nanoseconds = (
        0.5 + (supply.constant is None) * 4 + (supply.servers > 0) * (3 + supply.servers / 8)
    )
    return draw_seconds(setting.demand) + 1e-9 * (
        nanoseconds + 20 * (setting.costs.curve is not None)
    )
