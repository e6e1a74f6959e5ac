"""The method "exact", and the limits within which "auto" tries it."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common import Answer, Run
from safestock._common.solving import checked_rtol
from safestock._engine import FloatArray, beyond_exact, exact_estimate
from safestock._engine.budget import WORK_PER_SECOND
from safestock._kernels import lost_sales as kernels
from safestock._kernels.interrupts import raise_deferred
from safestock.laws import Exponential, Law
from safestock.laws._internal import common_step, kept_with, on_grid, point_beyond
from safestock.lost_sales._problem.case import CAPS, POINTS, Case, by_day
from safestock.lost_sales._problem.differences import Differences
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._problem.shop import CONSTANT, Shop, bounds_of
from safestock.lost_sales._problem.table import Box

_DEFAULT_RTOL = 1e-10
# Sums over millions of states keep about this many digits, and rarer demands are left out.
_ROUNDING, _NEGLIGIBLE = 1e-13, 1e-18
# A stock of more units than this has more links than any budget allows.
_MAX_DEMANDS = 1 << 15
# By the statuses of _kernels/work.pxd.
_REASONS = (
    "",
    "this policy's chain would take too long to settle",
    "this policy's chain has too many states",
    "this policy's orders are not multiples of one step with demand",
)


@dataclass(frozen=True)
class Exact(LostSalesMethod):
    """Long-run values from the policy's Markov chain, for demand in whole numbers or other steps.

    It takes up to 40 million transitions and about a minute. A constant order against exponential
    demand has a formula, which is used.

    Parameters
    ----------
    rtol : float, optional
        The relative change at which the chain counts as settled; by default 1e-10.
    """

    name: ClassVar[str] = "exact"
    _seconds: ClassVar[float] = 60.0
    _links: ClassVar[float] = 4e7  # about a gigabyte, with their states

    rtol: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(rtol=checked_rtol(self.rtol))

    def _run(self, case: Case, measures: tuple[str, ...], nearby: Differences | None = None) -> Run:
        weights, gradients = case.shop.weights, {}
        if nearby and not case.shop.step:
            raise beyond_exact("its gradients need demand in whole numbers or other steps")
        rows = nearby.rows() if nearby else [case.row]
        means, errors = np.array([self._solve(case.under(row))[0] for row in rows]).swapaxes(0, 1)
        values = {
            name: exact_estimate(
                float(each @ means[0]),
                float(abs(each) @ errors[0]),
                self.name,
                bounds=bounds_of(name),
            )
            for name, each in weights.items()
        }
        if nearby:
            each, mix = weights[measures[0]], nearby.weights()
            slopes, error = mix @ means @ each, abs(mix) @ errors @ abs(each)
            gradients[measures[0]] = exact_estimate(slopes, error, self.name)
        return lambda options: Answer(values, gradients)

    def _solve(self, case: Case) -> tuple[FloatArray, float]:
        """The means of the basics above their errors, and the seconds that they should take."""
        if (found := _constant_order(case)) is None:
            unit = _unit(case)
            if not self._may_fit(case, unit):
                raise beyond_exact(_REASONS[2])
            packed, table = case.packed
            setting = self._setting(case.shop, unit)
            status, work, found = kernels.policies.chain(packed, table, case.row, *setting)
            raise_deferred()
            if status:
                raise beyond_exact(_REASONS[status])
        else:
            work = 0.0
        found[1] += _ROUNDING * found[0]
        found[:, CONSTANT] = 1.0, 0.0
        return found, work / WORK_PER_SECOND

    def _setting(self, shop: Shop, unit: float) -> tuple[FloatArray, float, float, float, float]:
        size = int(min(max(map(_reach, shop.laws)) / unit + 3, _MAX_DEMANDS))
        tables = np.array([demand_tables(law, unit, size) for law in shop.laws])
        return (
            tables,
            unit,
            self._links,
            self._seconds * WORK_PER_SECOND,
            self.rtol or _DEFAULT_RTOL,
        )

    def _may_fit(self, case: Case, unit: float) -> bool:
        return True


class QuickExact(Exact):
    """Gives way to the next method where it would be slow."""

    _seconds = 1.0
    _links = 5e6

    def _may_fit(self, case: Case, unit: float) -> bool:
        """Finding out would take a good part of a second, so the states are first counted."""
        shop, (levels, points, caps) = case.shop, by_day(case.row)
        if case.table or shop.life == 1:
            return True
        sparse = shop.pack or case.row[0] or np.any(points < levels)
        sold = math.inf if sparse else max(law.support[1] for law in shop.laws)
        most = min(np.minimum(levels, caps).max(), sold) / unit
        top = min(case.level / unit / (case.row[0] or 1), 100 * (most + 1) * (shop.lead + 1))
        if most > _MAX_DEMANDS:
            return False
        pack = max(round(shop.pack / unit), 1)
        top += shop.lead * most if case.row[0] else 0
        box = Box(shop.lead, shop.life, pack, pack * math.ceil(most / pack), int(min(top, 1e5)))
        # Packs, reorder points and projections leave most of those states unreached.
        return box.size * shop.days < self._links * (1000 if sparse else 1)


def demand_tables(law: Law, unit: float, size: int) -> FloatArray:
    """P(D = k), P(D >= k) and E max(D - k, 0), for demand in units on a grid."""
    kept, key = kept_with(law), "lost-sales tables"
    found: tuple[float, int, FloatArray] | None = kept.get(key)
    if found is None or found[:2] != (unit, size):
        chances = on_grid(law, unit, size + 1)
        tail, loss = chances[::-1].cumsum()[::-1], law.loss(unit * np.arange(size)) / unit
        found = kept[key] = unit, size, np.array([chances[:-1], tail[:-1], loss])
    return found[2]


def _reach(law: Law) -> float:
    kept, key = kept_with(law), "lost-sales reach"
    if key not in kept:
        kept[key] = point_beyond(law, _NEGLIGIBLE)
    return float(kept[key])


def _unit(case: Case) -> float:
    """What every stock is a multiple of."""
    shop, numbers = case.shop, np.delete(by_day(case.row), POINTS, axis=0)
    if not shop.step:
        raise beyond_exact("it needs demand in whole numbers or other steps")
    if case.table:
        return common_step([shop.step, case.table.step]) or shop.step
    if shop.pack or case.row[0] or shop.step == 1:
        return shop.step
    if shop.whole:
        numbers = np.array([np.ceil(numbers[0]), np.floor(numbers[1])])
    return common_step([shop.step, *numbers[np.isfinite(numbers)]]) or shop.step


def _constant_order(case: Case) -> FloatArray | None:
    """Against exponential demand the stock is the wait in an M/D/1 queue."""
    shop, law = case.shop, case.shop.laws[0]
    if shop.days > 1 or shop.life or shop.pack or case.table or case.row[0]:
        return None
    order, level = by_day(case.row)[CAPS, 0], by_day(case.row)[:CAPS].min()
    if not (isinstance(law, Exponential) and order < law.mean):
        return None
    lost = law.mean - order
    if level < (shop.lead + 1) * order + 40 * law.mean**2 / lost:  # or it is reached at exp(-40)
        return None
    means = [order**2 / (2 * lost), lost, 0.0, lost / law.mean, float(order > 0), 1.0]
    return np.array([means, np.zeros(len(means))])
