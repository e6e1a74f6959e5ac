"""The lost-sales model and its verbs."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import (
    Answer,
    Evaluator,
    Model,
    Objective,
    Question,
    service_target,
    sizing_target,
)
from safestock._engine import (
    Estimate,
    FloatArray,
    Optimum,
    Options,
    Progress,
    Rng,
    Workers,
    cached_property,
    checks,
    warn,
)
from safestock._engine.budget import MAX_TRACE_ENTRIES
from safestock._kernels import lost_sales as kernels
from safestock.laws._internal import LawLike
from safestock.lost_sales._methods import METHODS
from safestock.lost_sales._optimize.objective import DEFAULT_PERIODS, evaluator_of
from safestock.lost_sales._optimize.optimize import POLICIES, best_policy
from safestock.lost_sales._optimize.size import base_stock, least_policy
from safestock.lost_sales._problem.arguments import checked_fields, checked_state
from safestock.lost_sales._problem.case import CAPS, PARAMETERS, Case, by_day
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._problem.shop import MEASURES
from safestock.lost_sales._problem.table import OrderTable
from safestock.lost_sales._results import Performance, Trace, performance
from safestock.lost_sales._simulation import start_matters, trace

ByDay: TypeAlias = float | Sequence[float] | None


@dataclass(frozen=True)
class LostSalesSystem(Model):
    """One item that is ordered periodically, whose unmet demand is lost and which may expire.

    In each period, in this order:

    1. If the position (stock plus orders under way) is strictly below `reorder_point`, order
       `order_up_to` less the position, rounded up to whole packs, and at most `max_order`.
    2. The order placed `lead_time` periods ago arrives; with 0, the one just placed.
    3. Demand is met from stock, and the rest is lost.
    4. Units that have now faced `shelf_life` periods of demand are discarded. Holding is paid on
       what remains.

    Parameters
    ----------
    demand : law or list of laws
        One period's demand, or a cycle of up to 366, such as the days of the week. A 0 in the list
        is a day without demand.
    lead_time : int, default 0
        In whole periods, up to 10,000.
    shelf_life : int, optional
        In whole periods from arrival, up to 10,000. By default goods keep.
    issuing : {"fifo", "lifo"} or float, default "fifo"
        Oldest first, freshest first, or the chance that a unit of demand takes the freshest. Demand
        that is not in whole numbers is split in that proportion.
    order_up_to, reorder_point, max_order : float or list, optional
        The policy, in a list if it differs by day. The reorder point defaults to `order_up_to`. An
        infinite `order_up_to` orders `max_order` every period. Given without `order_up_to`,
        `max_order` is a limit that `optimize` and `size` keep to.
    pack_size : float, default 1
        Orders are multiples of it. 1 means no packs: whole units if demand is whole, and otherwise
        any amount.
    holding_cost, lost_sale_cost, outdating_cost, unit_cost, setup_cost : float, default 0
        For each unit that is held, lost, discarded and ordered, and for each order.
    projection : (float, float), optional
        A weight and a pace. The policy then reads, in place of the position, the weight times the
        stock that would be left when the order arrives if each demand were the pace times its mean.
    order_table : optional
        In place of all levels, the table that ``optimize(policy="optimal")`` finds.

    Notes
    -----
    The verbs share these options. `method` is a name or an instance from `safestock.lost_sales`;
    "auto" is "exact" where that takes about a second at most, else "simulation". A simulation
    runs `n` periods, or until its interval's half-width is `rtol` (default 0.01) of the value.

    Examples
    --------
    >>> from safestock import LostSalesSystem, Poisson
    >>> shop = LostSalesSystem(Poisson(5), lead_time=2, holding_cost=1, lost_sale_cost=9)
    >>> best = shop.optimize()
    >>> best.system.order_up_to, best.system.max_order, round(best.performance.cost.value, 4)
    (19, 6, 6.1191)
    >>> best.system.order_quantity(on_hand=4, on_order=[6, 5])
    4
    """

    _methods = METHODS

    demand: LawLike | Sequence[LawLike | Literal[0]]
    _: KW_ONLY
    lead_time: int = 0
    shelf_life: int | None = None
    issuing: Literal["fifo", "lifo"] | float = "fifo"
    order_up_to: ByDay = None
    reorder_point: ByDay = None
    max_order: ByDay = None
    pack_size: float = 1
    holding_cost: float = 0
    lost_sale_cost: float = 0
    outdating_cost: float = 0
    unit_cost: float = 0
    setup_cost: float = 0
    projection: tuple[float, float] | None = None
    order_table: OrderTable | None = None
    _case: Case = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(checked_fields(self))

    def estimate(
        self,
        measure: str,
        *,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[float]:
        """Return one measure, named as in `Performance`."""
        options = Options(n, rtol, rng, workers, progress)
        return self._estimate(self._problem, self._checked(measure), method, options)

    def evaluate(
        self,
        *,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Performance:
        """Return every measure, from one run."""
        options = Options(n, rtol, rng, workers, progress)
        found = self._answer(self._problem, Question(self._measures), method, options)
        return performance(found.values, self._measures)

    def curve(
        self,
        measure: str,
        *,
        levels: ArrayLike,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure at up to 10,000 order-up-to `levels`, with an entry for each.

        Reorder points move along, and `max_order` stays. Levels that differ by day move together,
        and `levels` are those of the highest.
        """
        options = Options(n, rtol, rng, workers, progress)
        return self._curve(self._case, self._checked(measure), levels, method, options)

    def gradient(
        self,
        measure: str = "cost",
        *,
        wrt: str | Sequence[str] | None = None,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure's derivatives.

        `wrt` names one or more of "reorder_point", "order_up_to" and "max_order"; by default those
        that were given, in that order. The result has an entry for each, or for each day of a list.
        For whole-number demand, and for `max_order` with packs, it is the change per unit for one
        step up.
        """
        options = Options(n, rtol, rng, workers, progress)
        return self._gradient(
            self._problem, self._checked(measure), self._wrt(wrt), method, options
        )

    def optimize(
        self,
        policy: Literal["capped", "base_stock", "projection", "optimal"] = "capped",
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Optimum[Self, Performance]:
        """Return the cheapest policy of a kind, or the cheapest that meets a target.

        "base_stock" chooses `order_up_to`, "capped" also `max_order`, and "projection" also
        `projection`. Each has a reorder point under a set-up cost, and levels by day for a cycle.
        These come from a local search. A system without costs gets the least stock that meets the
        target. By simulation the cost is found to `rtol` (default 0.001), and a target is met with
        three standard errors to spare.

        "optimal" is the best of all policies, by value iteration on up to 80 million states. The
        least possible cost lies between `low` and `high` of the result's cost, which `rtol` brings
        together. It takes no target.
        """
        kind = checks.choice("policy", policy, POLICIES)
        target = service_target(fill_rate, in_stock_probability)
        options = Options(n, rtol, rng, workers, progress)
        case, found = best_policy(self._case, kind, self._limit, target, method, options)
        return Optimum(self.replace(**case.fields())._vetted(), performance(found, self._measures))

    def size(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Self:
        """Return this system with the least levels that meet the target, whatever the costs.

        Levels and reorder points move together, and `max_order` stays. Without a policy it is a
        base stock, by day for a cycle. With a shelf life of 1 and a lead time it is the least
        constant order, on the days that have one.
        """
        target = sizing_target(fill_rate, in_stock_probability)
        case = self._case.need_levels("size") if self._has_policy else base_stock(self._case, 1.0)
        options = Options(n, rtol, rng, workers, progress)
        limit, ordering = self._limit, by_day(self._case.row).min(axis=0) > 0
        if ordering.any():
            limit = np.where(ordering, limit, 0.0)
        case, _ = least_policy(case, target, method, options, limit=limit)
        return self.replace(**case.fields())._vetted()

    def objective(
        self,
        measure: str = "cost",
        *,
        wrt: str | Sequence[str] | None = None,
        method: str | LostSalesMethod = "auto",
        n: int | None = None,
        rng: Rng = None,
    ) -> Objective:
        """Return ``f(x) -> (value, gradient)``, with an entry of `x` for each one of `gradient`.

        A simulation runs the same `n` periods (default 1,000,000) at every point.
        """
        names = self._wrt(wrt)
        if not self._has_policy and "order_up_to" not in names:
            raise ValueError('this system has no order_up_to, so wrt must hold "order_up_to"')
        options = Options(DEFAULT_PERIODS if n is None else n, rng=rng)
        return Objective._of(self, self._checked(measure), names, method, options)

    def order_quantity(
        self, on_hand: ArrayLike = 0, on_order: ArrayLike = 0, *, day: int | None = None
    ) -> float:
        """Return what the policy orders now, before today's delivery and demand.

        Parameters
        ----------
        on_hand : float or list
            The stock carried in. With a shelf life, ``shelf_life - 1`` amounts, oldest first.
        on_order : list
            The `lead_time` orders under way, starting with the one that arrives today. For a
            policy that reads only the position, totals will do for both.
        day : int
            For a cycle, the index in `demand` of today's law.
        """
        case, days = self._problem, self._case.shop.days
        if day is None and days > 1:
            raise ValueError(f"demand is a cycle, so give the day, from 0 to {days - 1}")
        today = checks.whole("day", day or 0, high=days - 1)
        state = checked_state(case, on_hand, on_order)
        order = kernels.policies.order(*case.packed, case.row, today, state)
        if case.shop.whole and not case.shop.pack:
            return math.ceil(order - 1e-9)
        return int(order) if order.is_integer() and case.shop.whole else order

    def trace(self, n: int, *, rng: Rng = None) -> Trace:
        """Return `n` periods, up to 10 million, from an empty shop on the cycle's first day."""
        n = checks.whole("n", n, low=1, high=MAX_TRACE_ENTRIES)
        return trace(self._problem, n, Options(rng=rng))

    @property
    def _has_policy(self) -> bool:
        return self.order_up_to is not None or self.order_table is not None

    @property
    def _problem(self) -> Case:
        if not self._has_policy:
            raise ValueError(
                "this system has no policy: give order_up_to, "
                "or take the system that optimize() or size() returns"
            )
        return self._case

    @property
    def _limit(self) -> FloatArray:
        caps = by_day(self._case.row)[CAPS]
        return np.full(len(caps), math.inf) if self._has_policy else caps

    @property
    def _measures(self) -> tuple[str, ...]:
        return MEASURES if any(self._case.shop.costs) else MEASURES[1:]

    @cached_property
    def _doubt(self) -> str | None:
        return start_matters(self._problem)

    def _vetted(self) -> Self:
        if self._doubt:
            warn(self._doubt)
        return self

    def _answer(
        self, problem: object, question: Question, method: object, options: Options
    ) -> Answer:
        answer = super()._answer(problem, question, method, options)
        if not question.levels:
            self._vetted()
        return answer

    def _checked(self, measure: str) -> str:
        if checks.choice("measure", measure, MEASURES) not in self._measures:
            raise ValueError('measure "cost" needs costs: give holding_cost, lost_sale_cost, ...')
        return measure

    def _wrt(self, wrt: object) -> tuple[str, ...]:
        if wrt is None:
            names = "reorder_point", "order_up_to", "max_order"
            given = tuple(name for name in names if getattr(self, name) is not None)
            return given if self.order_up_to is not None else ("order_up_to",)
        chosen = checks.choices("wrt", wrt, PARAMETERS)
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"wrt names a parameter twice: {list(chosen)}")
        return chosen

    def _evaluator_of(self, objective: Objective) -> Evaluator:
        return evaluator_of(objective, self._case)
