"""The least level that meets a service target, the rest of the policy staying as it is."""

import math
from dataclasses import replace

import numpy as np

from safestock._common import Estimates, Question, Target
from safestock._common.least_level import least_level
from safestock._common.method import first_affordable
from safestock._common.targets import assured_shortage
from safestock._engine import Estimate, FloatArray, Options, ProgressReport, UnstableSystemError
from safestock.laws._internal import point_beyond
from safestock.lost_sales._methods import METHODS
from safestock.lost_sales._problem.case import CAPS, LEVELS, Case, by_day, policy_row
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._problem.shop import SHORTAGES, Shop
from safestock.lost_sales._simulation import Simulation

# A projection's orders are rounded, so its level matters between the steps of demand.
_LEVELS_PER_STEP = 32
# About what a search takes. They share the limit on one call's work.
READINGS = 8
# In standard deviations, how closely a simulation looks for the level at which a shortage jumps.
_FINEST = 1 / 256
# An order that demand passes this seldom is as good as one without a limit.
_NEVER = 1e-18


class OutOfReachError(ValueError):
    """No level meets the target, since orders are capped or too seldom."""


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
    each = replace(options.pinned(), progress=False, runs=READINGS)
    unsold = (shop.life == 1) & (np.roll(shop.means, -shop.lead) == 0)  # by the day of the order

    def at(level: float) -> Case:
        if constant:
            caps = np.clip(by_day(case.row)[CAPS] + (level - start), 0, limit)
            return case.under(policy_row(shop, math.inf, caps=np.where(unsold, 0, caps)))
        row = case.at(level).row
        by_day(row)[LEVELS, unsold] = 0
        return case.under(row)

    def search(chosen: LostSalesMethod) -> tuple[Case, Estimates]:
        found: dict[float, Estimates] = {}

        def shortage(level: float) -> Estimate[float]:
            try:
                found[level] = chosen._beside(at(level).checked(), target, each)
            except UnstableSystemError:
                raise _out_of_reach(
                    target,
                    "max_order is so near the mean demand that the stock for it would take over "
                    "100,000 periods to build up",
                ) from None
            report(len(found), max(len(found) + 1, READINGS))
            stalled = _has_stalled(case, {x: y[name] for x, y in found.items()}, target.allowed)
            if stalled or len(found) == READINGS // 2:  # a cap may be the cause of slow progress
                check_reach(at(level), limit if constant else None, target, method, each)
            if stalled:
                raise _out_of_reach(
                    target,
                    "goods expire before the next order comes, and a level of "
                    f"{level:.3g} reaches only {1 - found[level][name].value:.3g}",
                    "move reorder_point nearer to order_up_to",
                )
            return found[level][name]

        scale = shop.spread * math.sqrt(shop.lead + 1)
        guess = start if start < math.inf else (shop.lead + 1) * shop.mean + scale
        noisy = isinstance(chosen, Simulation)
        level = least_level(
            shortage,
            target.allowed,
            guess,
            scale=scale,
            step=level_step(case) or None,
            on_lattice=bool(shop.step),
            lowest=start if only_raise else 0.0,
            xtol=_FINEST * shop.spread / max(guess, scale) if noisy else 1e-6,
        )
        report(len(found), len(found))
        return at(level), found[level]

    with ProgressReport(options.progress) as report:
        return first_affordable(METHODS.optimizers(method, case, Question((name,))), search)


def _has_stalled(case: Case, shortages: dict[float, Estimate[float]], allowed: float) -> bool:
    """Orders that are saved up for longer than goods last leave the shelf empty at any level."""
    shop, (levels, points, _) = case.shop, by_day(case.row)
    plenty, left = (shop.lead + shop.life) * shop.mean, shortages[max(shortages)].low
    lower = [x.value for level, x in shortages.items() if plenty <= level <= max(shortages) / 3]
    is_slow = left > allowed and min(lower, default=math.inf) < 2 * left
    return bool(shop.life and np.any(points < levels) and is_slow)


def check_reach(
    case: Case, orders: FloatArray | None, target: Target, method: object, options: Options
) -> None:
    """The largest orders, placed every period, give the best service that the cap allows."""
    shop, caps = case.shop, by_day(case.row)[CAPS] if orders is None else orders
    if pack := shop.pack or shop.whole:
        caps = pack * np.floor(caps / pack + 1e-9)
    if np.isinf(caps).all() or (not shop.life and caps.mean() >= shop.mean):
        return
    if shop.life:
        plenty = shop.life * max(point_beyond(law, _NEVER) for law in shop.laws) + pack
        caps = np.where(caps < math.inf, caps, rounded(np.array(plenty), shop.step))
    name, utmost = SHORTAGES[target.measure], case.under(policy_row(shop, math.inf, caps=caps))
    least = first_affordable(
        METHODS.optimizers(method if method == "simulation" else "auto", utmost, Question((name,))),
        lambda chosen: chosen._beside(utmost, target, options)[name],
    )
    # A run that saw no shortage at all says nothing against the cap.
    if least.value > 0 and assured_shortage(least, on_lattice=bool(shop.step)) > target.allowed:
        digits = min(max(2 - math.floor(math.log10(least.value)), 4), 15)
        best = f"{1 - least.value:.{digits}g}"
        raise _out_of_reach(target, f"under this max_order it reaches {best} at most")


def _out_of_reach(target: Target, reason: str, advice: str = "raise max_order") -> OutOfReachError:
    return OutOfReachError(
        f"no level surely meets {target.measure}={target.value:.15g}: {reason}; "
        f"{advice} or lower the target"
    )
