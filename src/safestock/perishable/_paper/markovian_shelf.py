"""One shelf whose supply and demand are Markovian arrival processes."""

import reprlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, checks
from safestock._stored import Stored
from safestock.perishable._exact.fluid import Fluid, Stationary
from safestock.perishable._paper.modulated import MAX_PHASES
from safestock.perishable._paper.shelf import numbers, passage_arguments
from safestock.perishable._problem.arguments import check_life

# Phase changes per shelf life. Rounding errors grow in proportion, to about 1e-7 here.
_MAX_RATE = 1e9
# Rates written to ten digits pass, and the diagonal is then made exact.
_ROW_SUM_TOLERANCE = 1e-9


def _arrival_process(name: str, given: Any, life: float) -> FloatArray:
    """The two matrices, stacked, with rows that sum to zero exactly."""
    if not isinstance(given, list | tuple) and not np.ndim(given):
        rate = checks.non_negative(name, given)
        given = [[[-rate]], [[rate]]]
    try:
        shape = np.shape(given)
    except ValueError:
        shape = ()
    if len(shape) != 3 or shape[0] != 2 or not 0 < shape[1] == shape[2]:
        raise ValueError(
            f"{name} must be a rate, or a pair (D0, D1) of square matrices of one size; "
            f"got {reprlib.repr(given)}"
        )
    matrices = numbers(name, given)
    diagonal = matrices[0].diagonal().copy()
    np.fill_diagonal(matrices[0], 0.0)
    if (matrices < 0).any():
        raise ValueError(f"{name} has the negative rate {matrices.min():g} off the diagonal of D0")
    if matrices.max() > _MAX_RATE / life:
        raise ValueError(
            f"{name} has the rate {matrices.max():g}; the limit is {_MAX_RATE:g} per shelf life"
        )
    leaving = matrices.sum(axis=(0, 2))
    if (wrong := abs(leaving + diagonal) > _ROW_SUM_TOLERANCE * leaving).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"each row of D0 + D1 must sum to 0, but row {row} of {name} sums to "
            f"{leaving[row] + diagonal[row]:g}; set D0[{row}][{row}] to {-leaving[row]:g}"
        )
    links = matrices.sum(axis=0) > 0
    if scipy.sparse.csgraph.connected_components(links, connection="strong")[0] > 1:
        raise ValueError(f"every phase of {name} must be reachable from every other; drop the rest")
    np.fill_diagonal(matrices[0], -leaving)
    matrices.flags.writeable = False
    return matrices


@dataclass(frozen=True, kw_only=True, eq=False)
class MarkovianShelf(Stored):
    """One shelf, oldest item first, with independent Markovian arrivals of supply and demand.

    Parameters
    ----------
    supply, demand : float or (D0, D1)
        A Poisson rate, or the rates of phase changes without and with an arrival. The joint phase
        of supply phase i and demand phase j has the index ``i * len(demand[0]) + j``, and there
        may be up to 64.
    shelf_life : float
        The age at which an item expires.

    References
    ----------
    Liu, Adan and Perry (2010), Two perishable inventory systems with one-way substitution,
    Eurandom report 2010-036, section 4.

    Examples
    --------
    Deliveries at rate 4 with Erlang gaps lose less demand than Poisson ones, which lose 0.8:

    >>> from safestock.perishable import MarkovianShelf
    >>> erlang = [[-8, 8], [0, -8]], [[0, 0], [8, 0]]
    >>> round(MarkovianShelf(supply=erlang, demand=4, shelf_life=1).lost_rate, 4)
    0.6429
    """

    supply: Any
    demand: Any
    shelf_life: float
    _fluid: Fluid = field(init=False, repr=False)
    _law: Stationary = field(init=False, repr=False)

    def __post_init__(self) -> None:
        life = check_life(checks.positive("shelf_life", self.shelf_life))
        vars(self).update(shelf_life=life)
        for name in ("supply", "demand"):
            vars(self)[name] = _arrival_process(name, getattr(self, name), life)
        if (phases := len(self.supply[0]) * len(self.demand[0])) > MAX_PHASES:
            raise ValueError(
                f"supply and demand have {phases} joint phases, and the limit is {MAX_PHASES}"
            )
        if len(self.supply[0]) > 1 and not self.supply[1].any():
            raise ValueError("supply never brings an item, since its D1 is 0; write supply=0")
        vars(self).update(_fluid=self._joint_phases())
        vars(self).update(_law=self._fluid.stationary())

    def _joint_phases(self) -> Fluid:
        supply, demand = self.supply * self.shelf_life, self.demand * self.shelf_life
        no_supply, arrival = (np.kron(part, np.eye(len(demand[0]))) for part in supply)
        no_demand, request = (np.kron(np.eye(len(supply[0])), part) for part in demand)
        weights = np.column_stack([np.ones(len(request)), request.sum(axis=1)])
        return Fluid(no_supply, arrival, no_demand, request, weights)

    @property
    def empty_probability(self) -> float:
        """The share of time without stock."""
        return float(self._law.empty.sum())

    @property
    def stock(self) -> float:
        """The mean number of items on the shelf."""
        return float(self._law.integrals[3] + self._law.outdating.sum())  # by Little's law

    @property
    def outdating_rate(self) -> float:
        """Items that expire, per unit of time."""
        return float(self._law.outdating.sum()) / self.shelf_life

    @property
    def lost_rate(self) -> float:
        """Demand that finds the shelf empty, per unit of time."""
        return float(self._law.empty @ self._fluid.weights[:, 1]) / self.shelf_life

    @property
    def fill_rate(self) -> float:
        """The share of demand that is met; 1 without demand."""
        issued = float(self._law.integrals[1]) / self.shelf_life
        return issued / (issued + self.lost_rate) if issued + self.lost_rate else 1.0

    @property
    def age_at_issue(self) -> float:
        """The mean age of the items issued; 0 if none are."""
        _, issued, _, ages = self._law.integrals
        return float(ages / issued) * self.shelf_life if issued else 0.0

    def _age_table(self, ages: FloatArray) -> FloatArray:
        points = np.clip(ages, 0, self.shelf_life).ravel() / self.shelf_life
        return self._fluid.age_distribution(points).reshape(2, *ages.shape)

    def age_density(self, age: ArrayLike) -> Any:
        """Return the density of the oldest item's age; `empty_probability` is the mass at 0."""
        ages, life = numbers("age", age), self.shelf_life
        return np.where((ages >= 0) & (ages <= life), self._age_table(ages)[0] / life, 0.0)[()]

    def age_cdf(self, age: ArrayLike) -> Any:
        """Return the probability that the shelf is empty or no item is older than `age`."""
        ages = numbers("age", age)
        return np.where(ages >= 0, self._age_table(ages)[1], 0.0)[()]

    def passage_transform(self, s: ArrayLike, age: ArrayLike = 0.0) -> Any:
        """Return E exp(-s T), T being the time to run empty when the oldest item has this age.

        The last axis runs over the joint phases at the start: that of supply just after the oldest
        item came, and that of demand now. `s` may be complex, with real part >= 0.
        """
        points, ages = passage_arguments(s, age, self.shelf_life)
        transform = np.ones((*points.shape, len(self._fluid.weights)), points.dtype)
        for at in np.ndindex(points.shape):
            if points[at]:
                transform[at] = self._fluid.passage_transform(points.item(at), ages.item(at))
        return transform
