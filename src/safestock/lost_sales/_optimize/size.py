"""The least level that meets a service target, the rest of the policy staying as it is."""

import math
from dataclasses import replace

import numpy as np

from safestock._common import Estimates, Question, Target
from safestock._common.least_level import least_level
from safestock._common.method import first_affordable
from safestock._common.targets import assured_shortage
from safestock._engine import Estimate, FloatArray, Options, ProgressReport
from safestock.lost_sales._methods import METHODS
from safestock.lost_sales._problem.case import CAPS, LEVELS, Case, by_day, policy_row
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._problem.shop import SHORTAGES, Shop

# A projection's orders are rounded, so its level matters between the steps of demand.
_LEVELS_PER_STEP = 32
# About what a search takes. They share the limit on one call's work.
_READINGS = 8


class OutOfReachError(ValueError):
    """No level meets the target, since orders are capped."""


def demand_over(shop: Shop, first: int, periods: int, z: float) -> FloatArray:
    """By day, the demand of so many periods, `first` ahead: its mean plus z deviations."""
    days = (np.arange(shop.days)[:, None] + first + np.arange(periods)) % shop.days
    total = shop.means[days].sum(axis=1) + z * np.sqrt(shop.variances[days].sum(axis=1))
    return np.asarray(np.maximum(total, 0))


def rounded(numbers: FloatArray, step: float) -> FloatArray:
    return step * np.round(numbers / step) if step else numbers


def base_stock(case: Case, z: float) -> Case:
    """Levels that cover the lead time and one period, or else the orders for one period."""
    shop, limit = case.shop, by_day(case.row)[CAPS]
    if shop.constant_orders:
        orders = rounded(demand_over(shop, shop.lead, 1, z), shop.pack or shop.step)
        return case.under(policy_row(shop, math.inf, caps=np.minimum(orders, limit)))
    levels = rounded(demand_over(shop, 0, shop.lead + 1, z), shop.step)
    return case.under(policy_row(shop, levels, caps=limit))


def level_step(case: Case) -> float:
    shop = case.shop
    if shop.constant_orders:
        return shop.pack or shop.step
    return shop.step / _LEVELS_PER_STEP if case.row[0] else shop.step


def least_policy(
    case: Case,
    target: Target,
    method: object,
    options: Options,
    *,
    limit: FloatArray,
    only_raise: bool = False,
) -> tuple[Case, Estimates]:
    """Where goods last one period the constant order is what moves, up to `limit`."""
    shop, name = case.shop, SHORTAGES[target.measure]
    constant = shop.constant_orders and not case.row[0]
    start = float(by_day(case.row)[CAPS if constant else LEVELS].max())
    each = replace(options.pinned(), progress=False, runs=_READINGS)

    def at(level: float) -> Case:
        if not constant:
            return case.at(level)
        caps = np.clip(by_day(case.row)[CAPS] + (level - start), 0, limit)
        return case.under(policy_row(shop, math.inf, caps=caps))

    def search(chosen: LostSalesMethod) -> tuple[Case, Estimates]:
        found: dict[float, Estimates] = {}

        def shortage(level: float) -> Estimate[float]:
            found[level] = chosen._beside(at(level).checked(), target, each)
            report(len(found), max(len(found) + 1, _READINGS))
            if len(found) == _READINGS // 2:  # slow progress, which a cap may be the cause of
                _check_reach(at(level), limit if constant else None, target, method, each)
            return found[level][name]

        scale = shop.spread * math.sqrt(shop.lead + 1)
        level = least_level(
            shortage,
            target.allowed,
            start if start < math.inf else (shop.lead + 1) * shop.mean + scale,
            scale=scale,
            step=level_step(case) or None,
            on_lattice=bool(shop.step),
            lowest=start if only_raise else 0.0,
            xtol=1e-6,
        )
        report(len(found), len(found))
        return at(level), found[level]

    with ProgressReport(options.progress) as report:
        return first_affordable(METHODS.optimizers(method, case, Question((name,))), search)


def _check_reach(
    case: Case, orders: FloatArray | None, target: Target, method: object, options: Options
) -> None:
    """The largest orders, placed every period, give the best service that the cap allows."""
    shop, caps = case.shop, by_day(case.row)[CAPS] if orders is None else orders
    if np.isinf(caps).any() or (not shop.life and caps.mean() >= shop.mean):
        return
    name, utmost = SHORTAGES[target.measure], case.under(policy_row(shop, math.inf, caps=caps))
    least = first_affordable(
        METHODS.optimizers(method if method == "simulation" else "auto", utmost, Question((name,))),
        lambda chosen: chosen._beside(utmost, target, options)[name],
    )
    if assured_shortage(least, on_lattice=bool(shop.step)) > target.allowed:
        raise OutOfReachError(
            f"no level surely meets {target.measure}={target.value:g}: under this max_order it "
            f"reaches {1 - least.value:.4g} at most; raise max_order or lower the target"
        )
