"""The verbs that lines and trees share."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from safestock._engine import (
    Estimate,
    FloatArray,
    Optimum,
    Options,
    Progress,
    Rng,
    Workers,
    checks,
)
from safestock.laws._internal import is_integer
from safestock.serial._gradient import PARAMETERS, gradient
from safestock.serial._methods import MethodLike, method_for
from safestock.serial._network import Network
from safestock.serial._objective import objective
from safestock.serial._optimize import optimal_levels
from safestock.serial._request import SERVICE, Prepared, curve_request, measure_request
from safestock.serial._results import Performance, Trace, evaluate
from safestock.serial._sizing import least_level
from safestock.serial._trace import trace

MAX_CURVE_LEVELS = 10_000


class System(ABC):
    """A base-stock system with limited capacity.

    The verbs take the same options. `method` is "auto", "exact", "simulation", one of the paper's
    methods, or an instance of a method class. A simulation runs `n` paths, or else until the
    interval's half-width is `rtol` (default 0.01) times the value; for a share near 1, times its
    complement. `rng` is as in SciPy, `workers` is a number of threads (-1 for all cores) or an
    executor, and `progress` is True or a function of (done, total).
    """

    _network: Network
    _has_levels: bool

    @abstractmethod
    def _with_base_stock(self, levels: list[float]) -> Self: ...

    def _with_policy(self) -> Network:
        if not self._has_levels:
            raise ValueError(
                "this needs base_stock, the echelon level of each stage; give it, or find it "
                "with optimize() or, for one stage, size()"
            )
        return self._network

    def _at(self, levels: FloatArray) -> Self:
        ordered = [float(levels[stage]) for stage in self._network.order]
        whole = is_integer(self._network.demand) and all(map(float.is_integer, ordered))
        return self._with_base_stock([int(x) for x in ordered] if whole else ordered)

    @cached_property
    def _prepared(self) -> dict[tuple[str, object], Prepared]:
        """Repeated small calls would otherwise spend most of their time setting up."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_prepared"}

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def estimate(
        self,
        measure: str,
        *,
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[Any]:
        """Return one long-run measure.

        Parameters
        ----------
        measure : str
            "stockout_probability", "in_stock_probability", "backlog", "fill_rate",
            "unfilled_fraction", "cost", or the vectors "mean_shortfall" and "mean_stock";
            see `safestock.serial.Performance`.
        method, n, rtol, rng, workers, progress
            The usual options.

        Returns
        -------
        Estimate
        """
        options = Options(n, rtol, rng, workers, progress)
        try:
            run = self._prepared[measure, method]
        except (KeyError, TypeError):
            run = method_for(method)._prepare(measure_request(self._with_policy(), measure))
            self._prepared[measure, method] = run
        return run(options)

    def evaluate(
        self,
        *,
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Performance:
        """Return every long-run measure, from one run.

        Parameters
        ----------
        method, n, rtol, rng, workers, progress
            The usual options. Of the paper's methods only "naive" gives every measure.

        Returns
        -------
        Performance
        """
        options = Options(n, rtol, rng, workers, progress)
        return evaluate(self._with_policy(), method_for(method), options)

    def curve(
        self,
        measure: str,
        *,
        levels: ArrayLike,
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return a measure at many levels of the first stage, all levels moving together.

        Parameters
        ----------
        measure : str
            Any measure that is a single number.
        levels : array_like
            At most 10,000 levels of the stage that serves demand.
        method, n, rtol, rng, workers, progress
            The usual options; `method` is "auto", "exact" or "simulation".

        Returns
        -------
        Estimate
            With an entry for each level.
        """
        options = Options(n, rtol, rng, workers, progress)
        checks.choice("measure", measure, (*SERVICE, "cost"))
        points = checks.vector("levels", levels)
        checks.non_negative("every entry of levels", points.min())
        checks.whole("the number of levels", len(points), high=MAX_CURVE_LEVELS)
        return method_for(method)._prepare(curve_request(self._with_gaps(), measure, points))(
            options
        )

    def _with_gaps(self) -> Network:
        return self._network if len(self._network) == 1 else self._with_policy()

    def size(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Self:
        """Return this system with all levels shifted to the least that meet a target.

        Parameters
        ----------
        fill_rate, in_stock_probability : float
            The target; give one. For integer demand the first stage's level is a whole number.
        method, n, rtol, rng, workers, progress
            The usual options.
        """
        options = Options(n, rtol, rng, workers, progress)
        target = checks.service_target(fill_rate, in_stock_probability)
        if target is None:
            raise ValueError("size needs a target: give fill_rate or in_stock_probability")
        network = self._with_gaps()
        level = least_level(
            network, SERVICE[target[0]][0], 1 - target[1], method_for(method), options
        )
        return self._at(network.levels - network.levels[0] + level)

    def gradient(
        self,
        measure: str = "cost",
        *,
        wrt: str = "base_stock",
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[FloatArray]:
        """Return the derivatives of a measure in every echelon level, or in every capacity.

        At a kink, such as tied capacities or a zero gap, each entry is the derivative as that
        one parameter rises. For discrete demand it is the change per unit as the parameter rises
        by one step of demand, normally 1. A random capacity rises by a shift of its whole law.

        Parameters
        ----------
        measure : str
            As for `estimate`.
        wrt : {"base_stock", "capacity"}
        method, n, rtol, rng, workers, progress
            The usual options; `method` is "auto", "exact" or "simulation", and `rtol` is relative
            to the largest entry.

        Returns
        -------
        Estimate
            With an entry for each stage; for a vector measure, a row of them for each of its own.
        """
        options = Options(n, rtol, rng, workers, progress)
        wrt = checks.choice("wrt", wrt, PARAMETERS)
        return gradient(self._with_policy(), measure, wrt, method_for(method), options)

    def optimize(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: MethodLike = "auto",
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Optimum[Self, Performance]:
        """Find the echelon levels of least cost; whole numbers for integer demand.

        Parameters
        ----------
        fill_rate, in_stock_probability : float, optional
            A target that the levels must meet. Without one, `shortage_cost` is needed.
        method, n, rtol, rng, workers, progress
            The usual options; `method` is "auto", "exact" or "simulation".

        Returns
        -------
        Optimum
            ``.system`` has the best levels, and ``.performance`` its measures.
        """
        options = Options(n, rtol, rng, workers, progress)
        target = checks.service_target(fill_rate, in_stock_probability)
        levels, performance = optimal_levels(self._network, target, method_for(method), options)
        return Optimum(self._at(levels), performance)

    def objective(
        self,
        measure: str = "cost",
        *,
        method: MethodLike = "auto",
        n: int | None = None,
        rng: Rng = None,
    ) -> Callable[[ArrayLike], tuple[float, FloatArray]]:
        """Return ``f(levels) -> (value, gradient)`` for ``scipy.optimize.minimize(jac=True)``.

        A level above its supplier's counts as the supplier's, so no ordering need be imposed.

        Parameters
        ----------
        measure : str
            Any measure that is a single number.
        method : {"auto", "exact", "simulation", "tilted"}
            "tilted" is the cheapest simulation, for the stockout probability alone.
        n, rng
            A simulation uses the same `n` paths (default 20,000) at every call.
        """
        return objective(self._network, measure, method_for(method), Options(n=n, rng=rng))

    def trace(self, n: int, *, rng: Rng = None) -> Trace:
        """Return a sample path of `n` periods, starting with every stock at its level."""
        return trace(self._with_policy(), n, rng)
