"""The tail of a sum, seen through a noisy simulator."""

import dataclasses
import inspect
import math
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import (
    Estimate,
    Options,
    Progress,
    ProgressReport,
    Rng,
    Workers,
    checks,
    warn,
)
from safestock.laws import Law
from safestock.laws._internal import LawLike, as_law
from safestock.tail._compiled import CompiledSimulator, check_signature, is_compiled
from safestock.tail._methods import resolve
from safestock.tail._observations import observed_shift
from safestock.tail._question import Answer, Method, Question, Shift
from safestock.tail._results import MEASURES, Performance, performance
from safestock.tail._search import FEWEST_CALLS
from safestock.tail._simulator import LARGEST_REPLY, Simulator
from safestock.tail._slopes import contradiction
from safestock.tail._sum import Sum

DEFAULT_CALLS = 20_000
MOST_CALLS = 10**11
MOST_TERMS = 10**9
MOST_THRESHOLDS = 1000


@dataclass(frozen=True, init=False)
class TailProblem:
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

    summand: Law
    terms: int
    threshold: float | tuple[float, ...]
    simulator: Any
    slope_bounds: tuple[float, float] | None
    vectorized: bool
    observations: tuple[float, ...] | None = field(repr=False)
    _total: Sum = field(init=False, repr=False, compare=False)
    _shift: Shift = field(init=False, repr=False, compare=False)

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
            as_law(summand, "summand"), checks.whole("terms", terms, low=1, high=MOST_TERMS)
        )
        _check_simulator(simulator, vectorized)
        data = None if observations is None else checks.vector("observations", observations)
        vars(self).update(
            summand=total.law,
            terms=total.terms,
            threshold=_checked_threshold(threshold, simulator),
            simulator=simulator,
            slope_bounds=_checked_bounds(slope_bounds, simulator),
            vectorized=bool(vectorized),
            observations=None if data is None else tuple(data.tolist()),
            _total=total,
            _shift=Shift() if data is None else observed_shift(total, data),
        )

    def replace(self, **changes: Any) -> "TailProblem":
        """Return a copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def estimate(
        self,
        measure: str = "probability",
        *,
        method: str | Method = "auto",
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
        result = self._run(method, calls, options, root_only=measure == "root")
        estimate: Estimate[Any] = getattr(result, measure)
        return estimate

    def evaluate(
        self,
        *,
        method: str | Method = "auto",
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
            "auto" takes "exact" where the sum has a closed form, and otherwise "simulation".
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
        return self._run(method, calls, options, root_only=False)

    def _run(self, method: object, calls: int, options: Options, root_only: bool) -> Performance:
        chosen = resolve(method, self._total)
        with ProgressReport(options.progress) as report:
            question = self._question(calls, options, report, root_only)
            answer = chosen._answer(question)
        simulator = question.simulator
        self._check_slopes(simulator)
        for root in answer.roots:
            for doubt in root.doubts:
                warn(doubt)
        if options.rtol is not None and not root_only:
            self._check_reach(answer, options.rtol)
        return performance(
            answer,
            chosen.name,
            calls=simulator.calls if simulator else 0,
            noisy=simulator is not None and simulator.noisy,
            observations=len(self.observations or ()),
            vector=isinstance(self.threshold, tuple),
        )

    def _question(
        self, calls: int, options: Options, report: ProgressReport, root_only: bool = False
    ) -> Question:
        calls = checks.whole("calls", calls, low=FEWEST_CALLS, high=MOST_CALLS)
        thresholds = self.threshold if isinstance(self.threshold, tuple) else (self.threshold,)
        options.rng = generator = options.generator()
        options, simulator = options.pinned(), None
        if self.simulator is not None:
            simulator = (CompiledSimulator if is_compiled(self.simulator) else Simulator)(
                self.simulator,
                vectorized=self.vectorized,
                threshold=thresholds[0],
                budget=calls,
                rng=generator,
                report=report,
            )
        bounds = self.slope_bounds or (1.0, 1.0)
        return Question(self._total, self._shift, thresholds, simulator, bounds, options, root_only)

    def _check_reach(self, answer: Answer, rtol: float) -> None:
        """Warn if errors that more samples cannot lessen are above `rtol` on their own."""
        given = {"calls": self.simulator, "observations": self.observations}
        limits = " or ".join(name for name, value in given.items() if value is not None)
        tails = [tail for tail in answer.log_tails if tail.value > -math.inf]
        reach = max((max(t.high - t.value, t.value - t.low) for t in tails), default=0.0)
        if limits and reach > math.hypot(rtol, rtol):
            warn(
                f"the probability has a relative half-width of {reach:.2g}, above rtol={rtol:g}, "
                f"which sets only the sampling; to narrow it give more {limits}"
            )

    def _check_slopes(self, simulator: Simulator | None) -> None:
        if simulator is None or self.slope_bounds is None:
            return
        found = contradiction(simulator, self.slope_bounds)
        if found is not None:
            mend = "widen the bounds" if found.slope > 0 else "the mean must be increasing"
            warn(
                f"the simulator's mean has a slope of {found.slope:.3g} between x = "
                f"{found.left:.6g} and {found.right:.6g}, outside slope_bounds="
                f"{self.slope_bounds}, so the result may be wrong; {mend}"
            )


def _check_simulator(simulator: Any, vectorized: object) -> None:
    if not isinstance(vectorized, bool | np.bool_):
        raise TypeError(f"vectorized must be True or False, got {reprlib.repr(vectorized)}")
    if callable(simulator):
        _check_arguments(simulator)
    elif is_compiled(simulator):
        check_signature(simulator)
    elif simulator is not None:
        raise TypeError(
            "simulator must be a function of (x, rng) or a scipy.LowLevelCallable, "
            f"got {reprlib.repr(simulator)}"
        )


def _check_arguments(simulator: Any) -> None:
    try:
        signature = inspect.signature(simulator, follow_wrapped=False)
    except (TypeError, ValueError):  # some compiled functions do not tell
        return
    try:
        signature.bind("x", "rng")
    except TypeError:
        raise TypeError(
            f"simulator must take the two arguments (x, rng), but takes {signature}; "
            "wrap it, as in lambda x, rng: cost(x)"
        ) from None


def _checked_threshold(threshold: Any, simulator: object) -> float | tuple[float, ...]:
    single = not isinstance(threshold, list | tuple) and np.ndim(threshold) == 0
    levels = [checks.real("threshold", threshold)] if single else None
    levels = levels or checks.vector("threshold", threshold).tolist()
    if max(map(abs, levels)) > LARGEST_REPLY:
        raise ValueError(
            f"threshold must be at most {LARGEST_REPLY:g} in size, got {max(levels, key=abs):g}"
        )
    if not single and simulator is not None:
        raise ValueError(
            f"with a simulator, threshold must be one number, got {reprlib.repr(threshold)}; "
            "use replace(threshold=...) for each"
        )
    if len(levels) > MOST_THRESHOLDS:
        raise ValueError(
            f"threshold may hold at most {MOST_THRESHOLDS:,} levels, got {len(levels):,}"
        )
    return levels[0] if single else tuple(levels)


def _checked_bounds(bounds: object, simulator: object) -> tuple[float, float] | None:
    if simulator is None:
        if bounds is not None:
            raise ValueError(f"slope_bounds={bounds!r} describe a simulator, but none was given")
        return None
    if bounds is None:
        raise TypeError(
            "a simulator needs slope_bounds=(least, greatest): positive bounds, which may be "
            "loose, on how much its mean rises for each unit of the sum"
        )
    pair = checks.vector("slope_bounds", bounds).tolist()
    if len(pair) != 2 or not 1e-100 <= pair[0] <= pair[1] <= 1e100:
        raise ValueError(
            "slope_bounds must be (least, greatest) with 0 < least <= greatest, "
            f"got {reprlib.repr(bounds)}"
        )
    return pair[0], pair[1]
