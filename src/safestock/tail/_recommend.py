"""Which of the paper's two methods suits given costs (Lam 2012, section 3.3)."""

import math

from safestock._engine import Options, ProgressReport, Rng
from safestock.tail._budget import relative_variance, run_pilot, split_budget
from safestock.tail._mixture import spread_tilts
from safestock.tail._model import DEFAULT_CALLS, TailProblem
from safestock.tail._question import Question
from safestock.tail._results import Recommendation
from safestock.tail._root import enclose
from safestock.tail._two_stage import cost_ratio

_MIXTURE_PILOT_ROUNDS = 2000


def recommend_method(
    problem: TailProblem,
    *,
    call_cost: float,
    sample_cost: float,
    calls: int = DEFAULT_CALLS,
    rng: Rng = None,
) -> Recommendation:
    """Say whether "two_stage" or "mixture" gives the smaller error for a given budget.

    The constants that the paper leaves open are measured by a pilot, which calls the simulator
    about 1,000 times at most.

    Parameters
    ----------
    problem : TailProblem
    call_cost, sample_cost : float
        What one call of the simulator and one tilted sum cost, in any common unit.
    calls : int, default 20,000
        The budget is ``calls * call_cost``.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Recommendation

    Examples
    --------
    >>> from safestock import Normal, TailProblem
    >>> from safestock.tail import recommend_method
    >>> def cost(x, rng):
    ...     return x + rng.normal(0, 3, x.shape)
    >>> risk = TailProblem(
    ...     Normal(0, 1), terms=50, simulator=cost, threshold=35, slope_bounds=(0.5, 2)
    ... )
    >>> recommend_method(risk, call_cost=1, sample_cost=5, rng=1).method
    'two_stage'
    """
    if not isinstance(problem, TailProblem):
        raise TypeError(f"problem must be a TailProblem, got {type(problem).__name__}")
    ratio = cost_ratio(call_cost, sample_cost)
    question = problem._question(calls, Options(rng=rng), ProgressReport(False))
    if len(question.thresholds) > 1:
        reason = "the mixture serves all the thresholds from one set of samples"
        return Recommendation("mixture", reason, None, None, None, None)
    pilot, root = run_pilot(question)
    problem._check_slopes(question.simulator)
    spent = pilot.simulator.calls if pilot else 0
    mixture = None
    if pilot is None:
        reason = "the level is known, so a single tilt serves best"
    elif pilot.simulator.noisy:
        reason = "the simulator is noisy, so the mixture would be biased"
    elif question.shift.margin:
        reason = "the mixture cannot carry the error of the observations"
    else:
        bracket = enclose(pilot.simulator.batches[:1], 0.0, question.slope_bounds)
        variance = _mixture_variance(question, bracket, question.level(root).value)
        mixture = math.sqrt(variance * (1 + ratio) / calls)
        reason = "finding the root costs less than calling the simulator for every sample"

    split = split_budget(question, pilot, root, int(calls), ratio)
    shares = spent + split.calls, split.pilot_samples + split.samples
    if mixture is not None and mixture < split.error:
        reason = "finding the root would take too much of the budget"
        return Recommendation("mixture", reason, split.error, mixture, *shares)
    return Recommendation("two_stage", reason, split.error, mixture, *shares)


def _mixture_variance(question: Question, bracket: tuple[float, float], level: float) -> float:
    total = question.total
    if total.certain_log_tail(level) is not None:
        return 0.0
    tilts = spread_tilts(total, *bracket)
    return relative_variance(total, tilts, level, _MIXTURE_PILOT_ROUNDS, question.options)
