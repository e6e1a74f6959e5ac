"""From the sums of independent paths to estimates, and when those are good enough."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from safestock._common import Answer, Estimates, Run
from safestock._engine import (
    FloatArray,
    Job,
    Moments,
    Options,
    relative_error,
    sampled_estimate,
    simulate,
)
from safestock._kernels.reorder import ratios
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import (
    BACKLOG,
    BASICS,
    CURVE,
    ON_HAND,
    OPENING_BACKLOG,
    OPENING_STOCK,
    ORDERS,
    RISE,
    SHARES,
    STOCKOUT,
    bounds_of,
)
from safestock.reorder._simulation.patience import FOR_GRADIENTS, FOR_VALUES, simulate_patiently

# f(x + ih) has h f'(x) as its imaginary part. Nothing cancels, so h² can be far below rounding.
_COMPLEX_STEP = 1e-30

# A path's sums: the basic quantities come first and the number of periods last. A gradient has in
# between their derivatives in a shift, the changes from putting off an order, and the weights.
VALUES, SHIFTS, CHANGES = (slice(i * BASICS, (i + 1) * BASICS) for i in range(3))
WEIGHT = 3 * BASICS
PERIODS = -1

_SHORTAGE = [BACKLOG, OPENING_BACKLOG, STOCKOUT]
# A queue's spell adds a backlog like the square of an exponential variate. For the same mean and
# variance, a sum of those is this many times as skewed as a count.
_SKEW_OF_QUEUES = 2.5


def linearise(moments: Moments, function: Callable[[Any], Any]) -> tuple[FloatArray, FloatArray]:
    """Return `function` of the mean sums, and its Jacobian, by the complex step.

    `function` takes a column of sums for each of several points.
    """
    steps = _COMPLEX_STEP * np.maximum(np.abs(moments.mean), 1.0)
    result = function(moments.mean[:, None] + np.diag(1j * steps))
    return result[..., 0].real, result.imag / steps


def measure_weights(case: Case, measure: str) -> tuple[float, FloatArray]:
    constant, weights = case.setting.weights(measure)
    if not case.horizon:
        weights[RISE] = 0.0  # nil on average, so only noise
    return constant, weights


def value_reader(
    case: Case, measures: Sequence[str], method: str, lagged: bool = False
) -> Callable[[Moments, int], Estimates]:
    """Return the function from a run's sums and `n` to estimates. See ratios.pyx for `lagged`."""
    constants, rows = zip(*(measure_weights(case, measure) for measure in measures), strict=True)
    count, sizes = len(measures), np.abs(rows)
    # Each measure, and then its part from shortages, as a ratio to the periods.
    weights = np.zeros((2 * count, 2, BASICS + 1))
    weights[:count, 0, VALUES], weights[:, 1, PERIODS] = rows, 1.0
    weights[count:, 0, _SHORTAGE] = weights[:count, 0, _SHORTAGE]
    for i, measure in enumerate(measures):
        if measure in ("fill_rate", "unfilled_fraction"):  # of the demand that was really drawn
            weights[i, 0] = np.sign(weights[i, 0])
            weights[i, 1] = 0.0
            weights[i, 1, [BACKLOG, OPENING_STOCK, OPENING_BACKLOG, ON_HAND]] = 1, 1, -1, -1

    events = 2 * (_SKEW_OF_QUEUES if case.setting.supply.servers else 1)

    def read(moments: Moments, n: int) -> Estimates:
        parts, stderrs = ratios.read(moments.table, moments.count, weights, lagged)
        means, missed, estimates = moments.mean, [0.0] * count, {}
        if case.setting.costs.shortage_curve or not (means[STOCKOUT] and means[ORDERS]):
            missed = (sizes @ unseen(case, means, n)).tolist()
        for i, measure in enumerate(measures):
            # Few shortages make a skewed mean. As in a count's score interval, allow for two more.
            short, spread = abs(parts[count + i]), stderrs[count + i]
            value = constants[i] + parts[i]
            margin = events * spread * (spread / short if spread < short else 1.0)
            estimates[measure] = sampled_estimate(
                value,
                stderrs[i],
                n,
                method,
                dof=moments.count - 1,
                margin=margin + missed[i] + 1e-13 * abs(value),
                bounds=bounds_of(measure),
            )
        return estimates

    return read


def unseen(case: Case, basics: FloatArray, n: int) -> FloatArray:
    """Return what three runs of an event that never happened, but could, would have added,
    and what demands that are rarer still add to a cost function."""
    setting = case.setting
    sizes = np.zeros(BASICS)
    if not basics[STOCKOUT] and case.can_run_short():
        run = 1 + setting.supply.mean / 2
        depth = run * max(setting.spread, setting.spread**2 / setting.demand.mean)
        sizes[_SHORTAGE] = run * depth, (run - 1) * depth, run
        if curve := setting.costs.curve:
            sizes[CURVE] = run * (curve(-depth) - curve(0.0))
    if not basics[ORDERS] and not case.horizon:
        sizes[ORDERS] = 1.0
    sizes *= 3 / n
    if curve := setting.costs.shortage_curve:  # it may be all but set by demands too rare to see
        periods = setting.supply.mean + (not setting.costs.at_start)
        cover = case.reorder_point - max(periods - 1, 0) * setting.demand.mean
        sizes[CURVE] += periods * curve.mean_beyond(setting.demand, min(1 / n, 0.5), cover)
    return sizes


def gradient_estimates(
    case: Case,
    measures: Sequence[str],
    moments: Moments,
    derivatives: Callable[[Any], Any],
    n: int,
    method: str,
) -> Estimates:
    """`derivatives` turns sums into an array by direction, basic quantity and point."""
    slopes, jacobian = linearise(moments, derivatives)
    length = case.setting.demand.mean + case.setting.spread
    missed = unseen(case, moments.mean[VALUES], n) / length
    events = moments.mean[STOCKOUT] * moments.count / (1 + case.setting.supply.mean / 2)
    estimates = {}
    for measure in measures:
        weights = measure_weights(case, measure)[1]
        values, stderrs = slopes @ weights, moments.stderr_of(weights @ jacobian)
        # The same allowance for few shortages as in the values.
        spreads = moments.stderr_of(weights[_SHORTAGE] @ jacobian[:, _SHORTAGE])
        margins = 3 * spreads / np.sqrt(max(events, 1.0))
        margins += np.abs(weights) @ missed + 1e-13 * np.abs(values)
        estimates[measure] = sampled_estimate(
            values, stderrs, n, method, dof=moments.count - 1, margin=margins
        )
    return estimates


def long_run_derivatives(directions: FloatArray, shifts: Any, narrowing: Any) -> Any:
    """Combine the derivatives in a shift and in s alone."""
    ds, dS = directions.T[:, :, None, None]
    return dS * shifts + (ds - dS) * narrowing


def value_floors(case: Case) -> dict[str, float]:
    """The sizes below which a measure is as good as nil."""
    floors = dict.fromkeys(SHARES, 0.01)
    floors |= dict.fromkeys(("backlog", "on_hand"), 0.01 * case.setting.demand.mean)
    if case.horizon:  # which may well end before the first order
        floors["order_rate"] = 0.01
    return floors


def value_run(
    job: Job[Moments],
    case: Case,
    measures: Sequence[str],
    method: str,
    pilot: int,
    lagged: bool = False,
) -> Run:
    """By default, several measures at once do not wait for a tiny one to be known closely."""
    floors, summarise = value_floors(case), value_reader(case, measures, method, lagged)

    def run(options: Options) -> Answer:
        used = {} if options.rtol or len(measures) == 1 else floors

        def error(found: Estimates) -> float:
            return max(relative_error(found[name], used.get(name, 0.0)) for name in measures)

        if len(measures) == 1:
            return Answer(simulate(job, summarise, options, pilot=pilot, error=error), {})
        return Answer(simulate_patiently(job, summarise, options, pilot, error, FOR_VALUES), {})

    return run


def gradient_run(
    job: Job[Moments],
    case: Case,
    measures: Sequence[str],
    method: str,
    pilot: int,
    derivatives: Callable[[Any], Any],
    check: Callable[[Moments, int], None] | None = None,
) -> Run:
    """By default errors are judged by the largest entry, or by the usual slope if all are small."""
    values = value_reader(case, measures, method)

    def summarise(moments: Moments, n: int) -> Answer:
        if check:
            check(moments, n)
        return Answer(
            values(moments, n),
            gradient_estimates(case, measures, moments, derivatives, n, method),
        )

    def floor(answer: Answer, measure: str) -> float:
        sizes = {
            "cost": answer.values[measure].value,
            "on_hand": 0,
            "backlog": case.setting.spread / 5,
        }
        typical = sizes.get(measure, 0.02) / (case.gap + case.setting.cover)
        return float(max(np.abs(answer.gradients[measure].value).max(), typical))

    def run(options: Options) -> Answer:
        def error(answer: Answer) -> float:
            return max(
                relative_error(answer.gradients[name], 0.0 if options.rtol else floor(answer, name))
                for name in measures
            )

        return simulate_patiently(job, summarise, options, pilot, error, FOR_GRADIENTS)

    return run


def per_period_slopes(count: int) -> Callable[[Any], Any]:
    """For sums that hold, after the values, the totals of `count` derivatives."""
    return lambda sums: (sums[BASICS:PERIODS] / sums[PERIODS]).reshape(count, BASICS, -1)
