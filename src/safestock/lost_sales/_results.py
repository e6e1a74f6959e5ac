"""What the verbs of `LostSalesSystem` return."""

from dataclasses import dataclass

from safestock._common import Estimates
from safestock._engine import Estimate, FloatArray, Result


@dataclass(frozen=True, repr=False)
class Performance(Result):
    """Long-run averages per period.

    Attributes
    ----------
    cost : Estimate or None
        None if the system has no costs.
    fill_rate, unfilled_fraction : Estimate
        The share of demand that is met, and the share that is lost.
    in_stock_probability : Estimate
        The share of periods in which no demand is lost.
    on_hand : Estimate
        The units that are carried to the next period.
    lost_rate, outdating_rate : Estimate
        The units of demand that are lost, and the units that expire.
    order_rate : Estimate
        The share of periods in which an order is placed.
    """

    cost: Estimate[float] | None
    fill_rate: Estimate[float]
    unfilled_fraction: Estimate[float]
    in_stock_probability: Estimate[float]
    on_hand: Estimate[float]
    lost_rate: Estimate[float]
    outdating_rate: Estimate[float]
    order_rate: Estimate[float]


def performance(found: Estimates, measures: tuple[str, ...]) -> Performance:
    rest = {name: found[name] for name in measures if name != "cost"}
    return Performance(found["cost"] if "cost" in measures else None, **rest)


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Result):
    """One sample path, with an entry per period.

    Attributes
    ----------
    position : ndarray
        The stock and the orders under way, before ordering.
    order, received, demand, lost, outdated : ndarray
    stock : ndarray
        What is carried to the next period.
    cost : ndarray or None
    """

    position: FloatArray
    order: FloatArray
    received: FloatArray
    demand: FloatArray
    lost: FloatArray
    outdated: FloatArray
    stock: FloatArray
    cost: FloatArray | None
