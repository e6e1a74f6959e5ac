"""One shelf on its own, in the user's unit of time."""

import reprlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safestock._engine import FloatArray, checks
from safestock._stored import Stored
from safestock.perishable._problem.arguments import check_life, check_per_life
from safestock.perishable._problem.unit_shelf import UnitShelf

# Limits of s * shelf_life: beyond them squares overflow or underflow.
_MIN_S, _MAX_S = 1e-150, 1e100


def numbers(name: str, given: ArrayLike) -> FloatArray:
    """Finite numbers in any shape."""
    shape = np.shape(given)
    return checks.vector(name, np.ravel(given)).reshape(shape) if all(shape) else np.empty(shape)


def passage_arguments(s: ArrayLike, age: ArrayLike, life: float) -> tuple[NDArray[Any], FloatArray]:
    """`s` and `age` in units of the shelf life, broadcast together."""
    points: NDArray[Any] = np.asarray(s)
    real = numbers("s", points.real)
    points = real + 1j * numbers("s", points.imag) if points.dtype.kind == "c" else real
    if (real < 0).any() or (abs(points) > _MAX_S / life).any():
        raise ValueError(
            f"s must have a real part of at least 0 and a size under {_MAX_S / life:g}, "
            f"got {reprlib.repr(s)}"
        )
    ages = numbers("age", age)
    if ((ages < 0) | (ages > life)).any():
        raise ValueError(f"age must lie between 0 and shelf_life={life:g}, got {reprlib.repr(age)}")
    points, ages = np.broadcast_arrays(np.where(abs(points) * life < _MIN_S, 0, points), ages)
    return points * life, ages / life


@dataclass(frozen=True, kw_only=True)
class Shelf(Stored):
    """One shelf with Poisson supply and demand, oldest item first, in closed form.

    An ON period is a spell during which the shelf has stock.

    Parameters
    ----------
    supply, demand : float
        Items per unit of time. Demand that finds the shelf empty is lost.
    shelf_life : float
        The age at which an item expires.

    References
    ----------
    Liu, Adan and Perry (2010), Two perishable inventory systems with one-way substitution,
    Eurandom report 2010-036, section 3.

    Examples
    --------
    >>> from safestock.perishable import Shelf
    >>> shelf = Shelf(supply=4, demand=4, shelf_life=1)
    >>> round(shelf.stock, 6), round(shelf.empty_probability, 6), round(shelf.on_scv, 6)
    (2.4, 0.2, 2.666667)
    """

    supply: float
    demand: float
    shelf_life: float
    _unit: UnitShelf = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        life = check_life(checks.positive("shelf_life", self.shelf_life))
        vars(self).update(shelf_life=life)
        for name in ("supply", "demand"):
            rate = checks.non_negative(name, getattr(self, name))
            check_per_life(name, rate, life)
            vars(self)[name] = rate
        vars(self).update(_unit=UnitShelf(self.supply * life, self.demand * life))

    @property
    def empty_probability(self) -> float:
        """The share of time without stock."""
        return self._unit.empty

    @property
    def stock(self) -> float:
        """The mean number of items on the shelf."""
        return self._unit.stock

    @property
    def outdating_rate(self) -> float:
        """Items that expire, per unit of time."""
        return self._unit.outdating / self.shelf_life

    @property
    def lost_rate(self) -> float:
        """Demand that finds the shelf empty, per unit of time."""
        return self.demand * self._unit.empty

    @property
    def fill_rate(self) -> float:
        """The share of demand that is met; 1 without demand."""
        return self._unit.stocked if self.demand else 1.0

    @property
    def age_at_issue(self) -> float:
        """The mean age of the items issued; 0 if none are."""
        return self._unit.mean_age * self.shelf_life if self.supply and self.demand else 0.0

    @property
    def on_scv(self) -> float:
        """The squared coefficient of variation of the ON period."""
        return self._unit.on_scv

    def on_moment(self, order: int) -> float:
        """Return the ON period's moment of order 1, 2 or 3; infinite where it exceeds a float."""
        order = checks.whole("order", order, low=1, high=3)
        return self._unit.on_moment(order) * self.shelf_life**order

    def on_transform(self, s: ArrayLike) -> Any:
        """Return E exp(-s U) for the ON period U; `s` may be complex, with real part >= 0."""
        return self.passage_transform(s, 0.0)

    def passage_transform(self, s: ArrayLike, age: ArrayLike = 0.0) -> Any:
        """Return E exp(-s T), T being the time to run empty when the oldest item has this age."""
        points, ages = passage_arguments(s, age, self.shelf_life)
        transform = self._unit.passage_transform(np.where(points == 0, 1, points), ages)
        return np.where(points == 0, 1, transform)[()]

    def age_density(self, age: ArrayLike) -> Any:
        """Return the density of the oldest item's age; `empty_probability` is the mass at 0."""
        ages, life = numbers("age", age), self.shelf_life
        density = self._unit.age_density(np.clip(ages, 0, life) / life) / life
        return np.where((ages >= 0) & (ages <= life), density, 0.0)[()]

    def age_cdf(self, age: ArrayLike) -> Any:
        """Return the probability that the shelf is empty or no item is older than `age`."""
        ages, life = numbers("age", age), self.shelf_life
        return np.where(ages >= 0, self._unit.age_cdf(np.clip(ages, 0, life) / life), 0.0)[()]

    def stock_pmf(self, count: ArrayLike) -> Any:
        """Return the probability of exactly `count` items on the shelf."""
        counts = numbers("count", count)
        possible = (counts >= 0) & (counts == np.floor(counts)) & (counts < 1e15)
        probabilities = np.zeros(counts.shape)
        probabilities[possible] = self._unit.stock_pmf(counts[possible])
        return probabilities[()]
