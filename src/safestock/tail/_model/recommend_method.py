"""Which of the paper's two methods suits given costs (Lam 2012, section 3.3)."""

import math
from collections.abc import Callable
from typing import Literal

from safestock._engine import Options, ProgressReport, Rng
from safestock.tail._model.tail_problem import DEFAULT_CALLS, TailProblem
from safestock.tail._paper.budget_split import relative_variance, run_pilot, split_budget
from safestock.tail._paper.mixture import spread_tilts
from safestock.tail._paper.two_stage import cost_ratio
from safestock.tail._problem.sum import Tilt
from safestock.tail._problem.trial import Trial
from safestock.tail._results import Recommendation
from safestock.tail._simulation.root_fit import enclose

# These give a tail to about 5%, which is ample for choosing between two methods.
_PILOT_ROUNDS = 8192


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
    about 1,000 times.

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
    trial = problem._with_calls(calls).start(Options(rng=rng), ProgressReport(False))
    if len(trial.thresholds) > 1:
        reason = "the mixture serves all the thresholds from one set of samples"
        return Recommendation("mixture", reason, None, None, None, None)
    pilot, root = run_pilot(trial)
    problem._problem.check_slopes(trial.simulator)
    total, level = trial.total, trial.level(root).value
    split = split_budget(trial, pilot, root, int(calls), ratio)
    per_sample = _variance(trial, level, lambda: [total.tilt_to(level)])
    two_stage, mixture = math.sqrt(split.root_variance + per_sample / split.samples), None
    method: Literal["two_stage", "mixture"] = "two_stage"
    if pilot is None:
        reason = "the level is known, so a single tilt serves best"
    elif pilot.simulator.noisy:
        reason = "the simulator is noisy, so the mixture would be biased"
    elif trial.shift.margin:
        reason = "the mixture cannot carry the error of the observations"
    else:
        bracket = enclose(pilot.simulator.batches[:1], 0.0, trial.slope_bounds)
        per_sample = _variance(trial, level, lambda: spread_tilts(total, *bracket))
        mixture = math.sqrt(per_sample * (1 + ratio) / calls)
        reason = "finding the root costs less than calling the simulator for every sample"
        if mixture < two_stage:
            method, reason = "mixture", "finding the root would take too much of the budget"
    spent = split.calls + (pilot.simulator.calls if pilot else 0)
    samples = split.pilot_samples + split.samples
    return Recommendation(method, reason, two_stage, mixture, spent, samples)


def _variance(trial: Trial, level: float, tilts: Callable[[], list[Tilt]]) -> float:
    if trial.total.certain_log_tail(level) is not None:
        return 0.0
    return relative_variance(trial.total, tilts(), level, _PILOT_ROUNDS, trial.options)
