"""The tail of a sum, with no simulator."""

from typing import Any

from numpy.typing import ArrayLike

from safestock._engine import Estimate, Progress, Rng, Workers, checks
from safestock.laws._internal import LawLike
from safestock.tail._model import TailProblem
from safestock.tail._problem.method import TailMethod


def tail_probability(
    summand: LawLike,
    *,
    terms: int,
    threshold: ArrayLike,
    observations: ArrayLike | None = None,
    measure: str = "probability",
    method: str | TailMethod = "auto",
    n: int | None = None,
    rtol: float | None = None,
    rng: Rng = None,
    workers: Workers = 1,
    progress: Progress = False,
) -> Estimate[Any]:
    """Return the chance that a sum of independent terms exceeds a threshold, however small.

    Parameters
    ----------
    summand, terms, threshold, observations
        As in `TailProblem`. Several thresholds give a vector estimate.
    measure : {"probability", "log_probability"}
    method, n, rtol, rng, workers, progress
        As in `TailProblem.evaluate`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from safestock import Poisson, tail_probability
    >>> print(f"{tail_probability(Poisson(4), terms=52, threshold=295):.4g}")
    5.539e-09
    >>> deep = tail_probability(Poisson(4), terms=52, threshold=1200, measure="log_probability")
    >>> print(f"{deep:.6f}")
    -1117.073957
    """
    checks.choice("measure", measure, ("probability", "log_probability"))
    problem = TailProblem(summand, terms=terms, threshold=threshold, observations=observations)
    return problem.estimate(
        measure, method=method, n=n, rtol=rtol, rng=rng, workers=workers, progress=progress
    )
