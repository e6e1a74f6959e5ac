"""A model as its methods see it: checked, and reduced to plain numbers and tables."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from safestock._common.solving import check_status
from safestock._engine import FloatArray, UnstableSystemError, cached_property, checks
from safestock._kernels import reorder as kernels
from safestock._stored import Stored
from safestock.laws import Discrete, Law
from safestock.laws._internal import loss_table
from safestock.reorder._problem.cost_functions import CURVE_RTOL
from safestock.reorder._problem.measures import Costs, weights
from safestock.reorder._problem.supply import Supply

# The least run is 32 whole paths, which at this length already takes tenths of a second.
_MAX_HORIZON = 1_000_000
# A level this high still resolves 1e-7 of a period's demand, the exact method's finest `rtol`.
MAX_PERIODS_OF_STOCK = 1e9
# The mean cycle errs as the square of the step: about 1e-6, where demand is wide beside it.
_RENEWAL_NODES = 1024
# Up to here, the exact mean cycle takes only milliseconds.
_MAX_LATTICE_NODES = 1 << 16


@dataclass(frozen=True)
class Horizon(Stored):
    """A finite run that starts with nothing on order, to be used in place of the long run.

    Parameters
    ----------
    periods : int
        How many periods the measures are averaged over, up to 1,000,000.
    warm_up : int, default 0
        How many periods pass before those.
    initial_stock : float, "order_up_to" or "reorder_point", default "order_up_to"
        The stock at the start. Given by name, it moves with that parameter of the policy.
    """

    periods: int
    _: KW_ONLY
    warm_up: int = 0
    initial_stock: float | Literal["order_up_to", "reorder_point"] = "order_up_to"

    def __post_init__(self) -> None:
        checked: dict[str, float] = {
            "periods": checks.whole("horizon", self.periods, low=1, high=_MAX_HORIZON),
            "warm_up": checks.whole("warm_up", self.warm_up, high=_MAX_HORIZON),
        }
        if isinstance(self.initial_stock, str):
            checks.choice("initial_stock", self.initial_stock, ("order_up_to", "reorder_point"))
        else:
            checked["initial_stock"] = checks.real("initial_stock", self.initial_stock)
        vars(self).update(checked)


def as_horizon(horizon: int | Horizon | None) -> Horizon | None:
    return horizon if isinstance(horizon, Horizon | None) else Horizon(horizon)


@dataclass(frozen=True, eq=False)
class Setting:
    """Everything but the policy. `lattice` is the step between possible demands, or 0."""

    demand: Law
    lattice: float
    supply: Supply
    costs: Costs

    @cached_property
    def spread(self) -> float:
        """The width of one period's demand, which a grid has to resolve."""
        sd = math.sqrt(self.demand.variance)
        return sd if 0 < sd < math.inf else self.demand.mean

    @cached_property
    def cover(self) -> float:
        """A first guess, on the high side, at the stock that covers a lead time."""
        periods, supply = self.supply.mean + 1, self.supply
        varying = 0.0 if supply.constant is not None else math.sqrt(periods) * self.demand.mean
        return periods * self.demand.mean + 3 * math.hypot(
            math.sqrt(periods) * self.spread, varying
        )

    def _cost_beyond(self, power: int) -> float:
        curve, is_bounded = self.costs.shortage_curve, self.costs.at_start and not self.supply.mean
        return 0.0 if curve is None or is_bounded else curve.share_beyond(self.demand, power)

    @cached_property
    def missed_cost(self) -> float:
        """The share of the expected cost that lies beyond where its function was followed."""
        return self._cost_beyond(1)

    @cached_property
    def cost_has_variance(self) -> bool:
        return self._cost_beyond(2) < math.inf

    @cached_property
    def cost_is_unseen(self) -> bool:
        """Whether over 1% of the expected shortage cost is from demands that no run would see."""
        curve = self.costs.shortage_curve
        if curve is None or (self.costs.at_start and not self.supply.mean):
            return False
        return curve.mean_beyond(self.demand, 1e-8) > 0.01 * curve.mean_beyond(self.demand, 0.999)

    def check_cost(self) -> None:
        if self.missed_cost > CURVE_RTOL:
            how = "infinite" if self.missed_cost == math.inf else "set by absurdly large backlogs"
            raise ValueError(
                f"the expected shortage_cost is {how}: the function grows about as fast as the "
                f"tail of {self.demand!r} falls, or faster; cap the function, or bound the demand"
            )

    def weights(self, measure: str) -> tuple[float, FloatArray]:
        constant, *row = weights(measure, self.costs, self.demand.mean)
        return float(constant), np.array(row, dtype=np.float64)

    @cached_property
    def solver(self) -> "kernels.solver.Solver":
        """It remembers the laws that it has found, for all policies in this setting."""
        supply, curve, constant = self.supply, self.costs.curve, self.supply.constant
        return kernels.solver.Solver(
            loss_table(self.demand),
            self.lattice,
            self.spread,
            self.cover,
            isinstance(self.demand, Discrete),
            -1 if constant is None else constant,
            supply.late if constant is None else None,
            supply.service,
            supply.servers,
            (curve.knots, curve.values, curve.slopes) if curve else (),
            self.costs.at_start,
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "solver"}

    def visits(self, gap: float) -> tuple[float, FloatArray]:
        """Return a step and, for each multiple of it, a cycle's mean periods that far below S."""
        on_lattice = gap < _MAX_LATTICE_NODES * self.lattice
        step = self.lattice if on_lattice else gap / _RENEWAL_NODES or self.spread
        status, step, visits = self.solver.visits(gap, step)
        check_status(status)
        return step, visits


@dataclass(frozen=True)
class Case:
    """A setting under one policy, in the long run unless there is a `horizon`."""

    setting: Setting
    reorder_point: float
    order_up_to: float
    horizon: Horizon | None = None

    @property
    def gap(self) -> float:
        return self.order_up_to - self.reorder_point

    def at(self, order_up_to: float) -> "Case":
        """The same gap below another level."""
        return replace(self, reorder_point=order_up_to - self.gap, order_up_to=order_up_to)

    def steps_up(self, directions: FloatArray) -> list["Case"]:
        """The policies one step of demand further along each (ds, dS). An s above S counts as S."""
        moved = (self.reorder_point, self.order_up_to) + self.setting.lattice * directions
        cases = [replace(self, reorder_point=min(s, S), order_up_to=S) for s, S in moved.tolist()]
        for case in cases:
            try:
                case.check()
            except UnstableSystemError as error:
                message = f"the gradient looks one step up, at s = {case.reorder_point:g}, where"
                raise UnstableSystemError(f"{message} {error}", error.load) from None
        return cases

    @cached_property
    def visits(self) -> tuple[float, FloatArray]:
        return self.setting.visits(self.gap)

    @cached_property
    def cycle(self) -> float:
        """The mean number of periods from one order to the next."""
        return float(self.visits[1].sum())

    @property
    def pilot_cycle(self) -> int:
        """The cycle by which pilots are sized, capped to keep them near 25 million periods."""
        return round(min(self.cycle, 1e5))

    @cached_property
    def start(self) -> Law:
        """The law of how far below S a simulated path's position starts.

        In the long run it is the stationary law, so that a short path is not tied to a phase of
        the order cycle, which low-variance demand would never forget.
        """
        if self.horizon:
            return Discrete([self.order_up_to - self.initial_stock], [1])
        step, visits = self.visits
        nodes = step * np.arange(len(visits))
        if lattice := self.setting.lattice:
            nodes = np.round(nodes / lattice) * lattice
        return Discrete(nodes, visits / self.cycle)

    @property
    def initial_stock(self) -> float:
        start = self.horizon.initial_stock if self.horizon else "order_up_to"
        return getattr(self, start) if isinstance(start, str) else start

    def policy(self) -> tuple[float, float]:
        """Return s and S as the user would write them: 3 for 3.0, 0.3 for 3 * 0.1."""
        lattice = self.setting.lattice
        low, high = float(self.reorder_point), float(self.order_up_to)
        if lattice:
            low, high = float(f"{low:.15g}"), float(f"{high:.15g}")
        whole = lattice and not (lattice % 1 or low % 1 or high % 1)
        return (int(low), int(high)) if whole else (low, high)

    def check(self) -> None:
        demand, supply = self.setting.demand, self.setting.supply
        if self.gap < 0:
            raise ValueError(
                f"reorder_point must not be above order_up_to, got {self.reorder_point:g} and "
                f"{self.order_up_to:g}; swap them, or make them equal to order whatever was sold"
            )
        if max(abs(self.reorder_point), abs(self.order_up_to)) > MAX_PERIODS_OF_STOCK * demand.mean:
            raise ValueError(
                f"reorder_point and order_up_to must be within {MAX_PERIODS_OF_STOCK:g} periods' "
                f"demand of zero, got {self.reorder_point:g} and {self.order_up_to:g} for a mean "
                f"demand of {demand.mean:g}; check their units"
            )
        if supply.servers and supply.work >= max(self.gap / demand.mean, 1.0):
            supply.check_load(self.cycle)

    def check_differentiable(self) -> None:
        demand = self.setting.demand
        if demand.is_discrete:
            raise ValueError(
                f"this gradient needs demand with a density, but {demand!r} is discrete; where its "
                "values are multiples of one step, methods 'exact' and 'simulation' give the "
                "change for one step up; otherwise compare evaluate() at neighbouring policies"
            )
        if (self.gap == 0 or self.order_up_to == 0) and demand.pdf(0.0) == math.inf:
            raise ValueError(
                f"the density of {demand!r} is infinite at 0, and so are derivatives where "
                "order_up_to is 0 or equals reorder_point; move it a little"
            )

    def can_run_short(self) -> bool:
        """Tell whether a stockout is possible. Bounded demand and lead times may rule it out."""
        supply, most = self.setting.supply, self.setting.demand.support[1]
        lowest = min(self.reorder_point, self.initial_stock)
        return bool(supply.servers) or lowest < (supply.longest + 1) * most

    def pipeline_empties(self) -> bool:
        """Tell whether an order can arrive before the next is placed (Fu and Hu's A2, mended)."""
        supply, demand = self.setting.supply, self.setting.demand
        quickest = int(np.argmax(supply.service > 0) + np.argmax(supply.delay > 0))
        least = (quickest - 1) * max(demand.support[0], 0.0)
        if quickest <= 1 or (least == 0 and demand.cdf(0.0) > 0):
            return True
        if lattice := self.setting.lattice:
            return round(least / lattice) <= self.gap / lattice + 1e-9
        return least <= self.gap if demand.is_discrete else least < self.gap
