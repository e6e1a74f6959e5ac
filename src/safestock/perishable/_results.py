"""What the verbs return."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from safestock._engine import Estimate, FloatArray, Result, affine_estimate
from safestock._engine.results import DERIVED


@dataclass(frozen=True, repr=False)
class Performance(Result):
    """Long-run measures, with one entry per product in the order of `products`.

    Attributes
    ----------
    products : tuple
        The names, in the order of the system's `supply`.
    on_hand, stock : Estimate
        Mean number of items on the shelf. The two names are the same measure.
    outdating_rate : Estimate
        Items that expire, per unit of time.
    overflow_rate : Estimate
        Demand that finds its own shelf empty, per unit of time.
    lost_rate : Estimate
        Demand that no shelf on its list can meet, per unit of time.
    fill_rate : Estimate
        Share of demand that is met, substitutes included; 1 for a product without demand.
    unfilled_fraction : Estimate
        One less the fill rate, at full relative accuracy.
    in_stock_probability : Estimate
        Chance that a demand finds its own shelf stocked; 1 for a product without demand.
    issue_rate : Estimate
        Who received what: entry ``[i, j]`` is the demand for product `i` that is met from shelf
        `j`, per unit of time.
    age_at_issue : Estimate
        Mean age of the items that the shelf issues; 0 if it issues none.
    total_lost_rate : Estimate
        The sum of `lost_rate`.
    cost : Estimate or None
        Total cost per unit of time; None if the system has no costs.
    """

    products: tuple[Hashable, ...]
    stock: Estimate[FloatArray]
    outdating_rate: Estimate[FloatArray]
    overflow_rate: Estimate[FloatArray]
    lost_rate: Estimate[FloatArray]
    fill_rate: Estimate[FloatArray]
    in_stock_probability: Estimate[FloatArray]
    issue_rate: Estimate[FloatArray]
    age_at_issue: Estimate[FloatArray]
    total_lost_rate: Estimate[float]
    cost: Estimate[float] | None
    unfilled_fraction: Estimate[FloatArray] = field(default=DERIVED, kw_only=True)
    on_hand: Estimate[FloatArray] = field(default=DERIVED, kw_only=True)

    def __post_init__(self) -> None:
        unfilled = self.unfilled_fraction or affine_estimate(self.fill_rate, -1.0, 1.0)
        vars(self).update(on_hand=self.stock, unfilled_fraction=unfilled)


@dataclass(frozen=True, repr=False)
class AgeDistribution(Result):
    """The long-run law of the age of a shelf's oldest item, which is 0 on an empty shelf.

    Attributes
    ----------
    ages : ndarray
        Where it was evaluated.
    density : Estimate
        The density at each age; it leaves out the mass at 0.
    cdf : Estimate
        The probability that the shelf is empty or its oldest item no older than each age.
    empty_probability : Estimate
        The mass at 0.
    """

    ages: FloatArray
    density: Estimate[FloatArray]
    cdf: Estimate[FloatArray]
    empty_probability: Estimate[float]


@dataclass(frozen=True, repr=False)
class Diagnostics(Result):
    """The two signs, per shelf, that the approximations of Liu, Adan and Perry will be poor.

    Both are 0 for a shelf that takes no overflow.

    Attributes
    ----------
    products : tuple
        The names, in the order of the system's `supply`.
    eta : ndarray
        The overflow that the shelf takes, divided by its own demand; infinite if it has none.
    scv : ndarray
        The squared coefficient of variation of the spells in which its feeder has stock.
    """

    products: tuple[Hashable, ...]
    eta: FloatArray
    scv: FloatArray


@dataclass(frozen=True, repr=False)
class Trace(Result):
    """A sample path in the long run, with a row per demand or expiry.

    Attributes
    ----------
    products : tuple
        The names that the indices and columns below stand for.
    time : ndarray
        When the event took place.
    demand : ndarray of int
        The product asked for; -1 for an expiry.
    shelf : ndarray of int
        The shelf that gave up an item; -1 for a lost demand.
    item_age : ndarray
        The age of that item; 0 for a lost demand.
    stock : ndarray of int
        The items on each shelf just after the event.
    oldest_age : ndarray
        The age of each shelf's oldest item just after the event; 0 if it is empty.
    """

    products: tuple[Hashable, ...]
    time: FloatArray
    demand: NDArray[np.int64]
    shelf: NDArray[np.int64]
    item_age: FloatArray
    stock: NDArray[np.int64]
    oldest_age: FloatArray
