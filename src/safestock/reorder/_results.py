"""What the verbs of `ReorderSystem` return."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from safestock._common import Estimates
from safestock._engine import Estimate, FloatArray, Result, affine_estimate
from safestock._engine.results import DERIVED

Value = TypeVar("Value", bound=float | FloatArray, covariant=True)


@dataclass(frozen=True, repr=False)
class Performance(Result, Generic[Value]):
    """Averages per period. All but the cost are read just after demand.

    Attributes
    ----------
    cost : Estimate or None
        None if the system has no costs.
    fill_rate, unfilled_fraction : Estimate
        The share of demand that is met from stock at once, and the rest.
    stockout_probability, in_stock_probability : Estimate
        The share of periods that end with a backlog, and without one.
    on_hand, backlog : Estimate
        The units in stock, and the units owed to customers.
    order_rate : Estimate
        The share of periods in which an order is placed.
    """

    cost: Estimate[Value] | None
    fill_rate: Estimate[Value]
    stockout_probability: Estimate[Value]
    in_stock_probability: Estimate[Value]
    on_hand: Estimate[Value]
    backlog: Estimate[Value]
    order_rate: Estimate[Value]
    unfilled_fraction: Estimate[Value] = field(default=DERIVED, kw_only=True)

    def __post_init__(self) -> None:
        holds_derivatives = not isinstance(self.fill_rate.value, float)
        rest = affine_estimate(self.fill_rate, -1.0, 0.0 if holds_derivatives else 1.0)
        vars(self).update(unfilled_fraction=rest)


def performance(estimates: Estimates) -> Performance[Any]:
    fields: dict[str, Any] = {"cost": None, **estimates}
    return Performance(**fields)


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """Every measure with its gradient, from one run.

    Attributes
    ----------
    value : Performance
    gradient : Performance
        Each field is a vector estimate of the derivatives.
    """

    value: Performance[float]
    gradient: Performance[FloatArray]


@dataclass(frozen=True, repr=False)
class Stability(Result):
    """Whether the supplier keeps up, and whether the system ever starts afresh.

    Attributes
    ----------
    load : float
        The share of time for which a server is busy, which is below 1; 0 without a queue.
    order_interval : float
        The mean number of periods from one order to the next.
    pipeline_empties : bool
        Whether all earlier orders are sometimes in by the time a new one counts as on order.
        Long-run averages exist either way; ``method="regenerative"`` needs it.
    """

    load: float
    order_interval: float
    pipeline_empties: bool


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Result):
    """One sample path, with an entry per period.

    Attributes
    ----------
    received : ndarray
        What arrived at the start of the period.
    demand : ndarray
    stock : ndarray
        Units on hand less the backlog, just after demand.
    position : ndarray
        That plus the units on order, as seen at the review.
    order : ndarray
        What the review ordered.
    lead_time : ndarray
        That order's lead time; 0 where there is no order.
    cost : ndarray or None
    """

    received: FloatArray
    demand: FloatArray
    stock: FloatArray
    position: FloatArray
    order: FloatArray
    lead_time: FloatArray
    cost: FloatArray | None
