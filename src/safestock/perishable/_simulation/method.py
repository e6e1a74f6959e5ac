"""The method "simulation": any system, by the ages of the shelves' oldest items."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from safestock._common import Answer, Method, Question, Run
from safestock._engine import (
    DEFAULT_RTOL,
    FloatArray,
    Moments,
    Options,
    ProgressReport,
    checks,
    relative_error,
    sampled_estimate,
    settling_error,
    simulate,
)
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._problem.measures import (
    BASIC,
    SCALAR,
    SERVICE,
    SHARES,
    direct_slopes,
    share,
    shortage_of,
    weights_of,
)
from safestock.perishable._problem.network import Network
from safestock.perishable._simulation.intervals import METHOD, bursts, summarise
from safestock.perishable._simulation.lanes import AgeJob
from safestock.perishable._simulation.spare_items import (
    SpareJob,
    SpareSums,
    check_gradient,
    spare_seconds,
)

# Rates under this share of the flow are held to an absolute error: they matter little, and a shelf
# that is never short would otherwise keep `evaluate` running to the cap.
_SMALL = 0.01
# Without `n` or `rtol`, only what matters is refined beyond so much predicted work.
_PATIENCE_SECONDS = 0.15
# A gradient that is this near its own size points the way well enough.
_ROUGH_GRADIENT = 0.05
# Predicted seconds of a default `evaluate` or `gradient`: in all, and for following the last
# items. A warm-up is never cut to fit these, since no interval would show the bias.
_DEFAULT_SECONDS, _DEFAULT_TAIL = 3.0, 1.0
# Each time a run grows it settles anew, which is about so many times.
_ROUNDS = 3
# A gradient from `n` events, as in an objective, may follow them so many times as long.
_TAIL_PER_RUN = 20


@dataclass(frozen=True)
class Simulation(Method[Network]):
    """Simulate the age of each shelf's oldest item; supplies need no events and no queues.

    Parameters
    ----------
    warm_up : int, optional
        Events that each of a block's 32 lanes discards. By default, five times what the slowest
        shelf that takes overflow needs to forget its start.
    """

    name: ClassVar[str] = METHOD
    _gives = ("values", "gradients", "values with gradients")
    _optimizes = True

    warm_up: int | None = None

    def __post_init__(self) -> None:
        if self.warm_up is not None:
            vars(self).update(warm_up=checks.whole("warm_up", self.warm_up, high=1e10))

    def _prepare(self, network: Network, question: Question) -> Run:
        if question.wrt:
            (measure,), (wrt,) = question.measures, question.wrt
            return _gradient_run(network, self.warm_up, measure, wrt)
        job = AgeJob(network, self.warm_up).within(MAX_UNASKED_SECONDS)
        measures = question.measures

        def run(options: Options) -> Answer:
            is_brief = len(measures) > 1 and not (options.n or options.rtol)
            return values_run(job, measures)(_briefly(job, options) if is_brief else options)

        return run


def _briefly(job: AgeJob | SpareJob, options: Options) -> Options:
    """Options under which a run that is still short of its aim ends, and warns, in seconds."""
    seconds = max(_DEFAULT_SECONDS - _ROUNDS * job.settling_seconds, _PATIENCE_SECONDS)
    return replace(options, runs=max(options.runs, round(MAX_UNASKED_SECONDS / seconds)))


def _run(
    job: AgeJob | SpareJob,
    finish: Callable[[Any, int], Answer],
    pilot: int,
    strict: Callable[[Answer], float],
    lenient: Callable[[Answer], float],
) -> Run:
    """`strict` is the error that a given `rtol` bounds, and the default while that is cheap."""
    patience = _PATIENCE_SECONDS / job.seconds_each

    def by_default(answer: Answer) -> float:
        spent = answer.values["stock"].n / patience
        return settling_error(strict(answer), lenient(answer), DEFAULT_RTOL, spent)

    def run(options: Options) -> Answer:
        with ProgressReport(options.progress) as report:
            report.expect(job.settling_seconds, "warming up")
        error = strict if options.rtol else by_default
        return simulate(job, finish, options, pilot=pilot, error=error)

    return run


def values_run(job: AgeJob, measures: tuple[str, ...]) -> Run:
    floors = _floors(job.network, measures)

    def strict(answer: Answer) -> float:
        return max(relative_error(answer.values[name], floor) for name, floor in floors.items())

    def lenient(answer: Answer) -> float:
        """Each entry's error as a share of the whole system's stock, flow or cost."""
        found = answer.values
        wholes = {name: floor / _SMALL for name, floor in floors.items()}
        wholes["stock"] = max(float(found["stock"].value.sum()), 1.0)
        return max(relative_error(found[name], whole) for name, whole in wholes.items())

    def finish(moments: Moments, n: int) -> Answer:
        return Answer(summarise(job, moments, n), {})

    return _run(job, finish, job.pilot, strict, lenient if measures[1:] else strict)


def _floors(network: Network, measures: tuple[str, ...]) -> dict[str, float]:
    """`rtol` holds for a single measure, or else for all that are not small."""
    if len(measures) == 1:
        return {measures[0]: 0.0}
    flow = max(network.supply.sum(), network.demand.sum())
    rates = "outdating_rate", "overflow_rate", "lost_rate", "total_lost_rate"
    floors = dict.fromkeys(("stock", *SERVICE), _SMALL) | dict.fromkeys(rates, _SMALL * flow)
    return floors | ({"cost": 0.0} if network.costs else {})


def _gradient_run(network: Network, warm_up: int | None, measure: str, wrt: str) -> Run:
    check_gradient(network, wrt)
    ages = AgeJob(network, warm_up).within(MAX_UNASKED_SECONDS)
    weights = weights_of(network, measure)

    def run(options: Options) -> Answer:
        asked = _TAIL_PER_RUN * (options.n or 0) * spare_seconds(network)
        seconds = min(max(asked, _DEFAULT_TAIL), MAX_UNASKED_SECONDS)
        seconds = MAX_UNASKED_SECONDS if options.rtol else seconds
        job = SpareJob(ages, wrt, weights, seconds)
        is_default = not (options.n or options.rtol)
        return _spares_run(job, measure, wrt)(_briefly(job, options) if is_default else options)

    return run


def _spares_run(job: SpareJob, measure: str, wrt: str) -> Run:
    network = job.job.network

    def finish(sums: SpareSums, n: int) -> Answer:
        values, (slopes, stderr) = summarise(job.job, sums.moments, n), sums.slopes()
        short = values[shortage_of(measure)]
        slopes = slopes + direct_slopes(network, measure, wrt, short.value)
        if measure in SHARES:
            stderr = np.hypot(stderr, direct_slopes(network, measure, wrt, short.stderr))
        # The second term allows for lanes with a skewness of about 1.
        margin = 2 * _unseen_effect(job, sums) + 1.5 * stderr / math.sqrt(sums.moments.count)
        margin += sums.guessed()
        dof = sums.moments.count - 1
        gradient = sampled_estimate(slopes, stderr, n, METHOD, dof=dof, margin=margin)
        return Answer(values, {measure: gradient[0 if measure in SCALAR else slice(None)]})

    def strict(answer: Answer) -> float:
        gradient = answer.gradients[measure]
        return relative_error(gradient, abs(gradient.value).max())

    def lenient(answer: Answer) -> float:
        """Near an optimum the slopes vanish, so they are set beside the measure per item too."""
        gradient, values = answer.gradients[measure], answer.values
        level = values["unfilled_fraction" if measure in SHARES else measure].value
        per_item = share(np.max(level), getattr(network, wrt).sum())
        floor = max(abs(gradient.value).max(), float(per_item))
        return relative_error(gradient, floor) * DEFAULT_RTOL / _ROUGH_GRADIENT

    return _run(job, finish, job.pilot, strict, lenient)


def _unseen_effect(job: SpareJob, sums: SpareSums) -> FloatArray:
    """What one more burst of spares, all meeting the same rare end, would do to each derivative."""
    network, lane_time = job.job.network, float(sums.moments.mean[0])
    burst = bursts(job.job, lane_time)[1]
    rate = network.supply if job.by_supply else network.demand
    duration = burst / (rate + job.by_supply / network.shelf_life)
    scales = np.concatenate([network.shelf_life, *np.ones((len(BASIC) - 1, len(network)))])
    outcome = (abs(job.weights) * scales).max(axis=1, keepdims=True)
    return np.asarray(outcome * duration / (lane_time * sums.moments.count))
