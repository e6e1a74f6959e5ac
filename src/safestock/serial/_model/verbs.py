"""The verbs that lines and trees share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

from numpy.typing import ArrayLike

from safestock._common import (
    Estimates,
    Evaluator,
    Method,
    Model,
    Objective,
    Question,
    service_target,
    sizing_target,
)
from safestock._engine import Estimate, FloatArray, Optimum, Options, Progress, Rng, Workers, checks
from safestock.laws._internal import is_integer
from safestock.serial._exact.solver import solver_key
from safestock.serial._methods import METHODS
from safestock.serial._model.together import solved_together
from safestock.serial._optimize.objective import DEFAULT_PATHS, evaluator_of
from safestock.serial._optimize.optimize import optimal_levels
from safestock.serial._optimize.size import least_first_level
from safestock.serial._problem.arguments import checked_wrt
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import MEASURES, SERVICE
from safestock.serial._results import Performance, Trace
from safestock.serial._simulation.trace import trace


class System(Model, ABC):
    """A base-stock system with limited capacity.

    The verbs take the same options. `method` is "auto", "exact", "simulation", one of the paper's
    methods, or an instance of a method class. A simulation runs `n` paths, or else until the
    interval's half-width is `rtol` (default 0.01) times the value; for a share near 1, times its
    complement. `rng` is as in SciPy, `workers` is a number of threads (-1 for all cores) or an
    executor, and `progress` is True or a function of (done, total).
    """

    _methods = METHODS
    _problem: Network
    _has_levels: bool

    @abstractmethod
    def _with_base_stock(self, levels: list[float]) -> Self: ...

    def _with_policy(self) -> Network:
        if not self._has_levels:
            raise ValueError(
                "this needs base_stock, the echelon level of each stage; give it, or find it "
                "with optimize() or, for one stage, size()"
            )
        return self._problem

    def _at(self, levels: FloatArray) -> Self:
        ordered = [float(levels[stage]) for stage in self._problem.order]
        whole = is_integer(self._problem.demand) and all(map(float.is_integer, ordered))
        return self._with_base_stock([int(x) for x in ordered] if whole else ordered)

    def _with_gaps(self) -> Network:
        return self._problem if len(self._problem) == 1 else self._with_policy()

    @property
    def _everything(self) -> Question:
        cost = () if self._problem.holding_costs is None else ("cost",)
        return Question((*SERVICE, "mean_shortfall", "mean_stock", *cost))

    def _evaluator_of(self, objective: Objective) -> Evaluator:
        return evaluator_of(objective, self._problem)

    def _batch_key(self) -> object:
        """With `_batch`, the hook of `evaluate_many`. A subclass's own verbs must be called."""
        kind = type(self)
        is_plain = kind.estimate is System.estimate and kind.evaluate is System.evaluate
        return solver_key(self._problem) if is_plain and self._has_levels else None

    def _batch(
        self, systems: list["System"], measure: str | None, method: object, options: Options
    ) -> Iterator[Any]:
        networks = [system._problem for system in systems]
        if measure is None:
            found = solved_together(networks, self._everything, method, options)
            return map(_performance, networks, found)
        checks.choice("measure", measure, MEASURES)
        found = solved_together(networks, Question((measure,)), method, options)
        return (values[measure] for values in found)

    def estimate(
        self,
        measure: str,
        *,
        method: str | Method[Network] = "auto",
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
            "unfilled_fraction", "cost", or the vectors "on_hand" and "mean_shortfall";
            see `safestock.serial.Performance`.
        method, n, rtol, rng, workers, progress
            The usual options.

        Returns
        -------
        Estimate
        """
        options = Options(n, rtol, rng, workers, progress)
        checks.choice("measure", measure, MEASURES)
        return self._estimate(self._with_policy(), measure, method, options)

    def evaluate(
        self,
        *,
        method: str | Method[Network] = "auto",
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
        network = self._with_policy()
        found = self._answer(network, self._everything, method, options)
        return _performance(network, found.values)

    def curve(
        self,
        measure: str,
        *,
        levels: ArrayLike,
        method: str | Method[Network] = "auto",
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
            As for `estimate`.
        levels : array_like
            At most 10,000 levels of the stage that serves demand.
        method, n, rtol, rng, workers, progress
            The usual options; `method` is "auto", "exact" or "simulation".

        Returns
        -------
        Estimate
            With an entry for each level; for a vector measure, a row.
        """
        options = Options(n, rtol, rng, workers, progress)
        checks.choice("measure", measure, MEASURES)
        return self._curve(self._with_gaps(), measure, levels, method, options)

    def size(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | Method[Network] = "auto",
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
        target, network = sizing_target(fill_rate, in_stock_probability), self._with_gaps()
        kind = SERVICE[target.measure][0]
        level = least_first_level(network, kind, target.allowed, method, options)
        return self._at(network.levels - network.levels[0] + level)

    def gradient(
        self,
        measure: str = "cost",
        *,
        wrt: str | Sequence[str] = "base_stock",
        method: str | Method[Network] = "auto",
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
        wrt : {"base_stock", "capacity"}, or a list of both
        method, n, rtol, rng, workers, progress
            The usual options; `method` is "auto", "exact" or "simulation", and `rtol` is relative
            to the largest entry.

        Returns
        -------
        Estimate
            With an entry for each stage; for a vector measure, a row of them for each of its own.
        """
        options = Options(n, rtol, rng, workers, progress)
        checks.choice("measure", measure, MEASURES)
        return self._gradient(self._with_policy(), measure, checked_wrt(wrt), method, options)

    def optimize(
        self,
        *,
        fill_rate: float | None = None,
        in_stock_probability: float | None = None,
        method: str | Method[Network] = "auto",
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
        target = service_target(fill_rate, in_stock_probability)
        best, found = optimal_levels(self._problem, target, self._everything, method, options)
        return Optimum(self._at(best.levels), _performance(best, found))

    def objective(
        self,
        measure: str = "cost",
        *,
        wrt: str | Sequence[str] = "base_stock",
        method: str | Method[Network] = "auto",
        n: int | None = None,
        rng: Rng = None,
    ) -> Objective:
        """Return ``f(x) -> (value, gradient)`` for ``scipy.optimize.minimize(jac=True)``.

        A level above its supplier's counts as the supplier's, so no ordering need be imposed.
        ``f.values(X)`` takes many points at once, and ``f.compiled(bounds=)`` gives a C function.

        Parameters
        ----------
        measure : str
            As for `estimate`.
        wrt : {"base_stock", "capacity"}, or a list of both
            What `x` holds, for each stage in turn. For a random capacity it is the mean.
        method : {"auto", "exact", "simulation", "tilted"}
            "tilted" is the cheapest simulation, for the stockout probability alone.
        n, rng
            A simulation uses the same `n` paths (default 20,000) at every call. Plain paths, which
            serve ordinary costs, heavy tails and `compiled`, have 256 `n` periods in all.
        """
        checks.choice("measure", measure, MEASURES)
        options = Options(DEFAULT_PATHS if n is None else n, rng=rng)
        if "base_stock" not in (names := checked_wrt(wrt)):
            self._with_policy()
        return Objective._of(self, measure, names, method, options)

    def trace(self, n: int, *, rng: Rng = None) -> Trace:
        """Return a sample path of `n` periods, starting with every stock at its level."""
        return trace(self._with_policy(), n, rng)


def _performance(network: Network, found: Estimates) -> Performance:
    fields: dict[str, Any] = {"cost": None, **found}
    return Performance(**fields, local_base_stock=network.gaps.take(network.order))
