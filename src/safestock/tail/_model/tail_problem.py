"""The tail of a sum, seen through a noisy simulator."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from safestock._common import Model, Question
from safestock._engine import (
    Estimate,
    Options,
    Progress,
    Rng,
    Workers,
    checks,
)
from safestock.laws import Law
from safestock.laws._internal import LawLike, as_law
from safestock.tail._methods import METHODS
from safestock.tail._problem.arguments import check_simulator, checked_bounds, checked_threshold
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.observations import observed_shift
from safestock.tail._problem.problem import Problem
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Shift
from safestock.tail._results import MEASURES, Performance
from safestock.tail._simulation.root_search import MIN_CALLS, batched_search

# Typical problems then err by 1% to 3%, and intervals cover even where the mean is curved, which at
# a tenth of the calls they may not.
DEFAULT_CALLS = 20_000
# A quarter of an hour even at 10 ns a call, so more is a slip.
_MAX_CALLS = 10**11
# Drawn term by term, a single sum then takes seconds.
_MAX_TERMS = 10**9


@dataclass(frozen=True, init=False)
class TailProblem(Model):
    """The chance that a sum of independent terms pushes an expected cost past a threshold.

    With S the sum and ``mu(x)`` the mean of what the simulator returns at x, this is
    ``P(mu(S) > threshold)``. The simulator's own noise is no part of the event.

    Parameters
    ----------
    summand : Law or scipy.stats distribution
        The law of one term. Negative values are kept as they are.
    terms : int
        How many terms are added, at most 1e9.
    threshold : float or sequence of float
        What the mean must exceed. Without a simulator it is a level of the sum itself, and up to
        1,000 may be given at once.
    simulator : callable or scipy.LowLevelCallable, optional
        ``simulator(x, rng)`` takes an array of values of the sum and a `numpy.random.Generator`,
        and returns an independent noisy cost for each. A compiled one has the signature
        ``double (double x, void *bitgen, void *user_data)``, where `bitgen` is NumPy's
        ``bitgen_t *``; it may also take the user data alone, or only `x`.
    slope_bounds : (float, float)
        Positive bounds on the slope of the simulator's mean. They may be loose.
    vectorized : bool, default True
        False if the simulator takes and returns one number at a time.
    observations : array_like, optional
        Observed terms. The summand then gives only the shape: it is shifted to the mean of these,
        and the error of that mean is part of the interval.

    See Also
    --------
    tail_probability : The case without a simulator, in one call.

    References
    ----------
    H. Lam (2012), "Efficient importance sampling under partial information", Proceedings of the
    Winter Simulation Conference.

    Examples
    --------
    >>> from safestock import Gamma, TailProblem
    >>> def cost(demand, rng):
    ...     return 5 * demand + rng.normal(0, 400, demand.shape)
    >>> risk = TailProblem(
    ...     Gamma(4, 25), terms=26, simulator=cost, threshold=17_500, slope_bounds=(3, 13)
    ... )
    >>> print(f"{risk.estimate('probability', rng=1):.0e}")
    6e-04
    """

    _methods = METHODS

    summand: Law
    terms: int
    threshold: float | tuple[float, ...]
    simulator: Any
    slope_bounds: tuple[float, float] | None
    vectorized: bool
    observations: tuple[float, ...] | None = field(repr=False)
    _problem: Problem = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        summand: LawLike,
        *,
        terms: int,
        threshold: ArrayLike,
        simulator: Any = None,
        slope_bounds: Sequence[float] | None = None,
        vectorized: bool = True,
        observations: ArrayLike | None = None,
    ) -> None:
        total = Sum(
            as_law(summand, "summand"), checks.whole("terms", terms, low=1, high=_MAX_TERMS)
        )
        check_simulator(simulator, vectorized)
        data = None if observations is None else checks.vector("observations", observations)
        vars(self).update(
            summand=total.law,
            terms=total.terms,
            threshold=checked_threshold(threshold, simulator),
            simulator=simulator,
            slope_bounds=checked_bounds(slope_bounds, simulator),
            vectorized=bool(vectorized),
            observations=None if data is None else tuple(data.tolist()),
        )
        problem = Problem(
            total,
            Shift() if data is None else observed_shift(total, data),
            0 if data is None else len(data),
            self.threshold,
            simulator,
            self.vectorized,
            self.slope_bounds,
            DEFAULT_CALLS,
            batched_search,
        )
        vars(self).update(_problem=problem)

    def estimate(
        self,
        measure: str = "probability",
        *,
        method: str | TailMethod = "auto",
        calls: int = DEFAULT_CALLS,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Estimate[Any]:
        """Estimate one measure.

        Parameters
        ----------
        measure : {"probability", "log_probability", "root"}
        method, calls, n, rtol, rng, workers, progress
            As in `evaluate`.

        Returns
        -------
        Estimate
            Its interval includes the errors of the root, of sampling and of the observations.
        """
        checks.choice("measure", measure, MEASURES)
        options = Options(n=n, rtol=rtol, rng=rng, workers=workers, progress=progress)
        return self._estimate(self._with_calls(calls), measure, method, options)

    def evaluate(
        self,
        *,
        method: str | TailMethod = "auto",
        calls: int = DEFAULT_CALLS,
        n: int | None = None,
        rtol: float | None = None,
        rng: Rng = None,
        workers: Workers = 1,
        progress: Progress = False,
    ) -> Performance:
        """Estimate every measure from one run.

        Parameters
        ----------
        method : {"auto", "exact", "simulation", "two_stage", "mixture"} or a method object
            "auto" takes "exact" where that applies and is quick, and otherwise "simulation".
        calls : int, default 20,000
            The most points at which the simulator is called; at least 50.
        n : int, optional
            How many tilted sums to draw, where the method draws any.
        rtol : float, optional
            Instead of `n`, draw until the sampling error's half-width is this share of the
            probability. The default is 0.01, or less if needed to stay below the root's error,
            and up to 0.1 for a probability that underflows. A warning says if `calls` or the
            observations keep the interval wider than an `rtol` that was given.
        rng : int or numpy.random.Generator, optional
            Seeds both the generator that the simulator is given and the sampling.
        workers : int or concurrent.futures.Executor, default 1
            Threads for the sampling, or -1 for all cores. The simulator is always called from
            the calling thread.
        progress : bool or callable, default False
            Draw a bar, or call ``progress(done, total)``, for the calls and then the sampling.

        Returns
        -------
        Performance

        Raises
        ------
        SimulatorError
            If the simulator raises, or returns anything but one finite number for each point.

        Warns
        -----
        AccuracyWarning
            If the replies contradict `slope_bounds`, or the interval may not cover.
        """
        options = Options(n=n, rtol=rtol, rng=rng, workers=workers, progress=progress)
        found = self._answer(self._with_calls(calls), Question(MEASURES), method, options)
        fields: dict[str, Any] = found.values
        return Performance(**fields)

    def _with_calls(self, calls: int) -> Problem:
        calls = checks.whole("calls", calls, low=MIN_CALLS, high=_MAX_CALLS)
        problem = self._problem
        return problem if calls == problem.calls else dataclasses.replace(problem, calls=calls)
