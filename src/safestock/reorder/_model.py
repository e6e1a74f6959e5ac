"""The (s, S) model and its verbs."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from safestock._common import (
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
)
from safestock._engine.budget import MAX_TRACE_ENTRIES
from safestock.laws._internal import LawLike
from safestock.reorder._methods import METHODS
from safestock.reorder._optimize.objective import DEFAULT_PERIODS, evaluator_of
from safestock.reorder._optimize.optimize import best_policy
from safestock.reorder._optimize.size import least_policy
from safestock.reorder._problem.arguments import checked_fields, checked_policy, checked_wrt
from safestock.reorder._problem.case import Case, Horizon, Setting, as_horizon
from safestock.reorder._problem.cost_functions import Rate
from safestock.reorder._problem.measures import EVALUATED, MEASURES
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._problem.supply import Periods, SupplierQueue
from safestock.reorder._results import Performance, Sensitivity, Stability, Trace, performance
from safestock.reorder._simulation.trace import trace


@dataclass(frozen=True)
class ReorderSystem(Model):
    """One item under periodic review and an (s, S) policy, with unmet demand backlogged.

    Each period receives what is due, meets its demand, and then orders up to S if the inventory
    position is strictly below s. An order with lead time L arrives at the start of the
    (L + 1)-th period after that.

    Parameters
    ----------
    demand : law
        One period's demand, continuous or discrete.
    reorder_point, order_up_to : float, optional
        s and S. `optimize` and `size` need neither.
    lead_time : int, law, list of observations or SupplierQueue, default 0
        In whole periods, up to 10,000. With a law or a list each order draws its own, so orders
        may cross.
    holding_cost, shortage_cost : float or callable, optional
        The cost of a unit in stock, or backlogged, for a period; or a non-decreasing function
        from the quantity to its cost for a period.
    setup_cost, unit_cost : float, optional
        The cost of an order, and of each unit in it.
    unit_shortage_cost : float, optional
        Charged once for each unit of demand that is not met at once.
    cost_timing : {"end", "start"}, default "end"
        Whether holding and shortage are charged on the stock after demand, or before it.

    Notes
    -----
    The verbs share these options. `method` is a name or an instance from `safestock.reorder`;
    "auto" is "exact" where that takes about a second at most, else "simulation". A simulation
    runs `n` periods, or until its interval's half-width is `rtol` (default 0.01) of the value.
    With neither, all but `estimate` and `curve` settle for less where that would take seconds.
    `horizon`, a number of periods or a `Horizon`, replaces the long run by a finite one.

    Examples
    --------
    >>> from safestock import Poisson, ReorderSystem
    >>> store = ReorderSystem(Poisson(6), holding_cost=1, shortage_cost=4, setup_cost=5)
    >>> best = store.optimize()
    >>> best.system.reorder_point, best.system.order_up_to, round(best.performance.cost.value, 4)
    (5, 10, 8.0341)
    """

    _methods = METHODS

    demand: LawLike
    _: KW_ONLY
    reorder_point: float | None = None
    order_up_to: float | None = None
    lead_time: Periods | SupplierQueue = 0
    holding_cost: Rate | None = None
    shortage_cost: Rate | None = None
    setup_cost: float | None = None
    unit_cost: float = 0
    unit_shortage_cost: float = 0
    cost_timing: Literal["end", "start"] = "end"
    _setting: Setting = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(checked_fields(self))
        if self.order_up_to is not None:
            self._case(None).check()

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        if not changes.keys() <= {"reorder_point", "order_up_to"}:
            return super().replace(**changes)
        names = "reorder_point", "order_up_to"
        copy = self._copy(**checked_policy(*(changes.get(x, getattr(self, x)) for x in names)))
        vars(copy).pop("_problem", None)
        if copy.order_up_to is not None:
            copy._problem.check()
        return copy

    def estimate(
        self,
        measure: str,
        *,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[float]:
        """Return one measure, named as in `Performance`."""
        self._check_measure(measure)
        case, options = self._case(horizon), Options(n, rtol, rng, workers, progress)
        return self._estimate(case, measure, method, options)

    def evaluate(
        self,
        *,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Performance[float]:
        """Return every measure, from one run."""
        case, options = self._case(horizon), Options(n, rtol, rng, workers, progress)
        return performance(self._answer(case, Question(self._measures), method, options).values)

    def curve(
        self,
        measure: str,
        *,
        levels: ArrayLike,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure at up to 10,000 order-up-to `levels`, with an entry for each.

        S - s stays as it is, or is 0 without a policy. A simulation runs once for each level, on
        the same random numbers.
        """
        self._check_measure(measure)
        case, options = self._with_gap(horizon), Options(n, rtol, rng, workers, progress)
        return self._curve(case, measure, levels, method, options)

    def gradient(
        self,
        measure: str = "cost",
        *,
        wrt: str | Sequence[str] = ("reorder_point", "order_up_to"),
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure's derivatives.

        `wrt` names one or more of "reorder_point", "order_up_to" and "shift", which raises both.
        The result has an entry for each. For demand in multiples of a step, such as whole numbers,
        that is the change per unit as the parameter rises by one step; an s above S counts as S.

        By default a simulation seeks 1% of the largest entry, or of the measure's usual slope, and
        settles for up to 5% where that is slow. An `rtol` holds each entry to a share of itself.
        """
        self._check_measure(measure)
        case, options = self._case(horizon), Options(n, rtol, rng, workers, progress)
        return self._gradient(case, measure, checked_wrt(wrt), method, options)

    def sensitivity(
        self,
        *,
        wrt: str | Sequence[str] = ("reorder_point", "order_up_to"),
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Sensitivity:
        """Return every measure and its derivatives (see `gradient`), from one run."""
        case, options = self._case(horizon), Options(n, rtol, rng, workers, progress)
        found = self._answer(case, Question(self._measures, checked_wrt(wrt)), method, options)
        return Sensitivity(*map(performance, found))

    def optimize(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Optimum[Self, Performance[float]]:
        """Return the cheapest policy of all, or of those that meet a target.

        Demand in multiples of some step gets levels in multiples of it. A system without costs
        gets the least level s = S that meets the target. By simulation the cost is found to
        `rtol`, and a target is met with three standard errors to spare. The default is 0.001, or
        up to 0.005 where that would take seconds.
        """
        target = service_target(fill_rate, in_stock_probability)
        search = self._measures, method, Options(n, rtol, rng, workers, progress)
        outline = Case(self._setting, 0.0, 0.0, as_horizon(horizon))
        if target and not self._setting.costs.given:
            case, estimates = least_policy(outline, target, *search)
        else:
            case, estimates = best_policy(self._setting, outline.horizon, target, *search)
        return Optimum(self._under(case), performance(estimates))

    def size(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Self:
        """Return this system with the least S that meets the target, whatever the costs.

        S - s stays as it is. Without a policy it is 0, which orders whatever was sold.
        """
        target = sizing_target(fill_rate, in_stock_probability)
        case, options = self._with_gap(horizon), Options(n, rtol, rng, workers, progress)
        return self._under(least_policy(case, target, (target.measure,), method, options)[0])

    def objective(
        self,
        measure: str = "cost",
        *,
        method: str | ReorderMethod = "auto",
        horizon: int | Horizon | None = None,
        n: int | None = None,
        rng: Rng = None,
    ) -> Objective:
        """Return ``f([s, S]) -> (value, gradient)``, for ``scipy.optimize.minimize(jac=True)``.

        A simulation runs the same `n` periods (default 1,000,000) at every point. Its value still
        jumps as orders move between periods, so give it to stochastic approximation and not to a
        line search. An s above S counts as S.
        """
        self._check_measure(measure)
        options = Options(DEFAULT_PERIODS if n is None else n, rng=rng)
        wrt = "reorder_point", "order_up_to"
        return Objective._of(self, measure, wrt, method, options, as_horizon(horizon))

    def stability(self) -> Stability:
        """Return the supplier's load, and whether the pipeline ever empties."""
        case = self._case(None)
        return Stability(case.setting.supply.work / case.cycle, case.cycle, case.pipeline_empties())

    def trace(self, n: int, *, initial_stock: float | None = None, rng: Rng = None) -> Trace:
        """Return `n` periods, up to 10 million, from `initial_stock` (default S) and no orders."""
        n = checks.whole("n", n, low=1, high=MAX_TRACE_ENTRIES)
        start = Horizon(1) if initial_stock is None else Horizon(1, initial_stock=initial_stock)
        return trace(self._case(start), n, Options(rng=rng))

    @property
    def _measures(self) -> tuple[str, ...]:
        self._setting.check_cost()
        return EVALUATED if self._setting.costs.given else EVALUATED[1:]

    def _check_measure(self, measure: str) -> None:
        if checks.choice("measure", measure, MEASURES) == "cost" and "cost" not in self._measures:
            raise ValueError('measure "cost" needs costs: give holding_cost, shortage_cost, ...')

    def _case(self, horizon: int | Horizon | None) -> Case:
        if horizon is None:
            return self._problem
        return dataclasses.replace(self._problem, horizon=as_horizon(horizon))

    def _with_gap(self, horizon: int | Horizon | None) -> Case:
        if self.order_up_to is None:
            return Case(self._setting, 0.0, 0.0, as_horizon(horizon))
        return self._case(horizon)

    def _evaluator_of(self, objective: Objective) -> Evaluator:
        return evaluator_of(objective, self._setting)

    @cached_property
    def _problem(self) -> Case:
        if self.reorder_point is None or self.order_up_to is None:
            raise ValueError(
                "this system has no policy: give reorder_point and order_up_to, "
                "or take the system that optimize() or size() returns"
            )
        return Case(self._setting, self.reorder_point, self.order_up_to)

    def _under(self, case: Case) -> Self:
        reorder_point, order_up_to = case.policy()
        return self.replace(reorder_point=reorder_point, order_up_to=order_up_to)
