"""One shop that opens empty: its periods, and whether it comes to the averages of the others."""

import math

import numpy as np

from safestock._engine import Options
from safestock._kernels import lost_sales as kernels
from safestock._kernels.interrupts import raise_deferred
from safestock.lost_sales._problem.case import Case, by_day
from safestock.lost_sales._problem.shop import WASTED
from safestock.lost_sales._results import Trace
from safestock.lost_sales._simulation.method import STRETCH, follow

# A start that shows after so many order cycles is as good as permanent. So many more are compared.
_CYCLES, _BATCHES = 512, 16
# A millisecond of ordinary work, or a tenth of a second with the longest lives.
_MAX_PERIODS = 1 << 15
# Two paths differ by chance by at most so many standard errors, and so many whole shelves that
# expire. Patterns of orders differ in their waste by a good share of the demand.
_ERRORS, _SHELVES, _SHARE_OF_DEMAND = 12, 12, 0.02


def trace(case: Case, n: int, options: Options) -> Trace:
    shop, periods = case.shop, np.empty((n + STRETCH + case.shop.days, 6))
    kernels.policies.paths(*case.packed, case.row[None], options.seed(), 0, n, periods)
    raise_deferred()
    position, order, demand, lost, outdated, stock = np.maximum(periods[:n].T, 0, order="C")
    received = np.append(np.zeros(shop.lead), order)[:n]
    cost = np.array(shop.costs) @ [stock, lost, outdated, order, order > 0]
    return Trace(
        position, order, received, demand, lost, outdated, stock, cost if any(shop.costs) else None
    )


def start_matters(case: Case) -> str | None:
    """A warning, if orders that are saved up and then expire together keep to their pattern."""
    shop, (levels, points, _) = case.shop, by_day(case.row)
    if shop.life < 2 or case.table or not (np.any(points < levels) or shop.pack > shop.step):
        return None
    cycle = -(-(shop.lead + shop.life) // shop.days) * shop.days
    periods = min(_CYCLES * cycle, _MAX_PERIODS)
    options = Options(key=(0, 0))
    own = trace(case, 2 * periods, options).outdated[periods:]
    others = follow(case, case.row[None], options.seed(), periods, periods)[1][0, WASTED]
    error = own.reshape(_BATCHES, -1).mean(axis=1).std(ddof=1) / math.sqrt(_BATCHES)
    chance = _ERRORS * error + _SHELVES * (case.level + shop.pack) / periods
    furthest = others[np.abs(others - own.mean()).argmax()]
    if abs(furthest - own.mean()) <= chance + _SHARE_OF_DEMAND * shop.mean:
        return None
    return (
        "this policy's orders lock into patterns that depend on the start, so its measures may "
        f"not be a given shop's: one that opens empty discards {own.mean():.3g} a period, and "
        f"another {furthest:.3g}. Order more often, or cap the orders with max_order; trace() "
        "follows a shop that opens empty"
    )
