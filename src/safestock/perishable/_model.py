"""The model: shelves of goods that expire, and who may take from which."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Estimates, Evaluator, Model, Objective, Question
from safestock._common.targets import needed_target
from safestock._engine import Estimate, FloatArray, Optimum, Options, Progress, Rng, Workers, checks
from safestock.perishable._methods import METHODS, PerishableMethod, solver_for
from safestock.perishable._optimize.goal import goal_for
from safestock.perishable._optimize.objective import DEFAULT_EVENTS, evaluator_of
from safestock.perishable._optimize.optimize import optimal_supply
from safestock.perishable._optimize.size import least_supply
from safestock.perishable._paper import MarkovianShelf, Shelf
from safestock.perishable._paper.diagnostics import diagnostics, shelf
from safestock.perishable._problem import arguments
from safestock.perishable._problem.measures import DIFFERENTIABLE, MEASURES, PARAMETERS
from safestock.perishable._problem.network import Costs, Network
from safestock.perishable._results import AgeDistribution, Diagnostics, Performance, Trace
from safestock.perishable._simulation.trace import trace

PerProduct: TypeAlias = Mapping[Any, float] | Sequence[float] | FloatArray | float

_COSTS = ("holding_cost", "outdating_cost", "lost_sale_cost", "unit_cost")


@dataclass(frozen=True, kw_only=True)
class PerishableSystem(Model):
    """Shelves of goods that expire, with Poisson supply and demand and with substitution.

    A demand takes the oldest item of the first shelf on its list that has one, or is lost. Each
    argument but `supply` and `substitutes` may be one number for all products, a list in the order
    of `supply`, or a dictionary; a product that a dictionary of demands or costs leaves out has 0.

    Parameters
    ----------
    supply : dict
        Items that arrive per unit of time, by product. Its order is that of all results.
    demand : dict
        Items asked for per unit of time.
    shelf_life : float or dict
        The age at which an item expires.
    substitutes : dict, optional
        For each product, the other shelves that its demand tries, in order, when its own is empty.
    holding_cost, outdating_cost, lost_sale_cost, unit_cost : float or dict, optional
        Per item held for a unit of time; per item expired; per demand lost; per item supplied.

    References
    ----------
    Liu, Adan and Perry (2010), Two perishable inventory systems with one-way substitution,
    Eurandom report 2010-036.

    Examples
    --------
    >>> from safestock import PerishableSystem
    >>> bank = PerishableSystem(
    ...     supply={"O": 25, "AB": 40}, demand={"O": 20, "AB": 30}, shelf_life=1,
    ...     substitutes={"AB": ["O"]},
    ... )
    >>> bank.evaluate().stock.value.round(3).tolist()
    [21.141, 37.001]
    """

    _methods = METHODS

    supply: Mapping[Any, float]
    demand: PerProduct
    shelf_life: PerProduct
    substitutes: Mapping[Any, Sequence[Any]] | None = None
    holding_cost: PerProduct | None = None
    outdating_cost: PerProduct | None = None
    lost_sale_cost: PerProduct | None = None
    unit_cost: PerProduct = 0.0
    _problem: Network = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        names = arguments.product_names(self.supply)
        for field in (*PARAMETERS, *_COSTS):
            given = getattr(self, field)
            if given is not None or field in PARAMETERS:
                values = arguments.per_product(field, given, names).tolist()
                shared = np.isscalar(given) and field != "demand"
                kept = values[0] if shared else arguments.ByProduct(zip(names, values, strict=True))
                vars(self)[field] = kept
        vars(self).update(_problem=self._as_numbers())
        lists = self._problem.lists
        others = ((names[own], tuple(names[i] for i in rest)) for own, *rest in lists if rest)
        vars(self).update(substitutes=arguments.ByProduct(others))

    def _as_numbers(self) -> Network:
        def array(given: Any) -> FloatArray:
            if isinstance(given, arguments.ByProduct):
                return np.array(list(given.values()))
            return np.array([given or 0.0] * len(self.supply))

        given = [getattr(self, field) for field in _COSTS]
        priced = any(cost is not None for cost in given[:-1]) or array(self.unit_cost).any()
        substitutes = {} if self.substitutes is None else self.substitutes
        network = Network(
            self.products,
            array(self.supply),
            array(self.demand),
            array(self.shelf_life),
            arguments.substitution_lists(substitutes, self.products),
            Costs(*map(array, given)) if priced else None,
        )
        return arguments.check_limits(network)

    @property
    def products(self) -> tuple[Hashable, ...]:
        """The names, in the order of every result."""
        return tuple(self.supply)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed; here `supply` may be a list too."""
        if "supply" in changes and not hasattr(changes["supply"], "items"):
            rates = arguments.per_product("supply", changes["supply"], self.products)
            changes["supply"] = dict(zip(self.products, rates, strict=True))
        return super().replace(**changes)

    def _check_measure(self, measure: object, allowed: Sequence[str]) -> str:
        if measure == "cost" and self._problem.costs is None:
            raise ValueError(f"measure 'cost' needs at least one of {', '.join(_COSTS)}")
        name = checks.choice("measure", measure, (*allowed, "on_hand"))
        return "stock" if name == "on_hand" else name

    def _performance(self, found: Estimates) -> Performance:
        fields: dict[str, Any] = {"cost": None, **found}
        return Performance(self.products, **fields)

    def _evaluator_of(self, objective: Objective) -> Evaluator:
        return evaluator_of(objective, self._problem)

    def evaluate(
        self,
        *,
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Performance:
        """Return every measure.

        Parameters
        ----------
        method : str or method instance
            "exact", "simulation", "poisson", "exponential" or "three_moment". "auto" is "exact" for
            single shelves and one-way pairs, else "simulation". Only that uses the other options.
        n : int, optional
            Demands and expiries to simulate, warm-up aside.
        rtol : float, optional
            Run until each half-width is this share of its value. Rates under 1% of the system's
            flow are held to that share of the 1%, and `issue_rate` and `age_at_issue` are not
            held; `estimate` holds one measure strictly. By default it is 0.01, but a long run ends
            once each entry is within 1% of the whole system's stock, flow or cost, or with
            a warning after about three seconds.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        workers : int or concurrent.futures.Executor
            Threads to use; -1 for all cores. The result does not depend on it.
        progress : bool or callable
            Draw a bar, or call ``progress(done, total)``.
        """
        options = Options(n, rtol, rng, workers, progress)
        found = self._answer(self._problem, Question(MEASURES), method, options)
        return self._performance(found.values)

    def estimate(
        self,
        measure: str,
        *,
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[Any]:
        """Return one measure, named as in `Performance`. The options are those of `evaluate`."""
        measure = self._check_measure(measure, MEASURES)
        options = Options(n, rtol, rng, workers, progress)
        return self._estimate(self._problem, measure, method, options)

    def gradient(
        self,
        measure: str = "cost",
        *,
        wrt: str = "supply",
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure's derivative in each product's "supply", "demand" or "shelf_life".

        For a measure per product, entry ``[i, j]`` is that of product `i` in the parameter of
        product `j`. Simulation gives all entries from one run, but none in "shelf_life", and holds
        them to `rtol` times the largest: by default 1%, or 5% in a long run. The other options are
        those of `evaluate`.
        """
        measure = self._check_measure(measure, DIFFERENTIABLE)
        checks.choice("wrt", wrt, PARAMETERS)
        options = Options(n, rtol, rng, workers, progress)
        return self._gradient(self._problem, measure, (wrt,), method, options)

    def objective(
        self,
        measure: str = "cost",
        *,
        wrt: str = "supply",
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rng: Rng = None,
        workers: Workers = 1,
    ) -> Objective:
        """Return ``f(x) -> (value, gradient)`` for ``scipy.optimize.minimize(f, x0, jac=True)``.

        `x` holds each product's `wrt`, and must not be negative: give the optimiser bounds. A
        simulation uses the same `n` random events (a million by default) at every `x`, but its
        value is rough on the scale of its standard error, so prefer `optimize` to line searches.
        """
        measure = self._check_measure(measure, DIFFERENTIABLE)
        checks.choice("wrt", wrt, PARAMETERS)
        options = Options(DEFAULT_EVENTS if n is None else n, None, rng, workers)
        return Objective._of(self, measure, (wrt,), method, options)

    def size(
        self,
        *,
        fill_rate: PerProduct | None = None,
        in_stock_probability: PerProduct | None = None,
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Self:
        """Return this system with all supply rates scaled by the least factor that meets a target.

        Parameters
        ----------
        fill_rate, in_stock_probability : float, list or dict
            The least value of one of these for every product, or for those named.
        method, n, rtol, rng, workers, progress
            As in `evaluate`. A simulation tries each factor on `n` events, or until the shortage is
            within `rtol`, for up to a second. By default it seeks the factor to about 0.5%.
        """
        options = Options(n, rtol, rng, workers, progress)
        service, targets = needed_target(fill_rate, in_stock_probability)
        return self.replace(supply=least_supply(self._problem, service, targets, method, options))

    def optimize(
        self,
        *,
        fill_rate: PerProduct | None = None,
        in_stock_probability: PerProduct | None = None,
        bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
        method: str | PerishableMethod = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Optimum[Self, Performance]:
        """Return the cheapest supply rates, or without costs those with the least outdating.

        Parameters
        ----------
        fill_rate, in_stock_probability : float, list or dict, optional
            The least value of one of these for every product, or for those named. Substitutes
            count towards the fill rate only.
        bounds : dict, optional
            The least and the most supply of the products named; None for no limit. Without bounds
            a product that can stand in for others may well replace them.
        n : int, optional
            Events in each run of a simulated search; by default runs grow as needed.
        rtol : float, optional
            How near to the least cost to come: by default 0.001, or 0.01 by simulation. Giving it
            lets a simulated search take half a minute rather than a few seconds.
        method, rng, workers, progress
            As in `evaluate`. The search is local, from several starts.
        """
        options = Options(n, rtol, rng, workers, progress)
        goal = goal_for(self._problem, fill_rate, in_stock_probability, bounds)
        supply, found = optimal_supply(self._problem, goal, method, options)
        return Optimum(self.replace(supply=supply), self._performance(found))

    def trace(self, n: int, *, rng: Rng = None) -> Trace:
        """Return `n` successive demands and expiries, and the shelves after each."""
        return trace(self._problem, n, Options(rng=rng))

    def diagnostics(self) -> Diagnostics:
        """Return the two signs that "poisson", "exponential" and "three_moment" will be poor."""
        return diagnostics(self._problem)

    def age_distribution(
        self, product: Hashable, ages: ArrayLike, *, method: str | PerishableMethod = "auto"
    ) -> AgeDistribution:
        """Return the law of the oldest item's age on one shelf, by a deterministic method."""
        index = arguments.index_of("product", product, self.products)
        solver = solver_for(method, "age distributions")
        return solver._age_distribution(self._problem, index, checks.vector("ages", ages))

    def shelf(
        self, product: Hashable, *, method: str | PerishableMethod = "three_moment"
    ) -> Shelf | MarkovianShelf:
        """Return one shelf on its own, with all the demand that reaches it.

        That is an exact `Shelf` if it takes no overflow. If it does, it is the shelf of the
        approximation `method`, whose last demand phase, if any, says that the feeder is empty.
        """
        index = arguments.index_of("product", product, self.products)
        return shelf(self._problem, index, solver_for(method, "a shelf on its own"))
