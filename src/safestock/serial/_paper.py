"""The paper's first-passage estimators, corrected."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Moments,
    Options,
    Seed,
    block_size_for,
    checks,
    simulate,
)
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock.laws._internal import draw_seconds
from safestock.serial._boundary import Boundary
from safestock.serial._cycles import prepare_regenerative
from safestock.serial._request import Prepared, Request
from safestock.serial._simulation import prepare_sampling
from safestock.serial._single import Question, single_question

MAX_BOUNDARY_PERIODS = 1 << 22


@dataclass(frozen=True)
class Tilted:
    """The stockout probability from the tilted walk at its first passage (section 4.1)."""

    def _prepare(self, request: Request) -> Prepared:
        question = single_question(request, "tilted", ("stockout",), random_capacity=True)
        if request.network.is_random:
            return prepare_sampling(request, "tilted", as_in_paper=True)
        boundary = request.network.boundary
        if boundary.settles_at > MAX_BOUNDARY_PERIODS:
            raise ValueError(
                f"method 'tilted' tabulates the boundary, which here takes {boundary.settles_at:,} "
                f"periods to settle (limit {MAX_BOUNDARY_PERIODS:,}); use method='simulation'"
            )
        periods = np.arange(max(boundary.settles_at, 1) + 1.0)
        excess = boundary.at(periods) - boundary.slope * periods
        job = PassageJob(
            *question.walk(),
            heights=question.level + request.network.slack + excess,
            rise=_even_rise(excess),
            centre=question.centre,
            seconds_each=question.periods(question.level) * (draw_seconds(question.tilted) + 5e-10),
        )
        return _runner(question, job, _plain_mean)


@dataclass(frozen=True)
class Randomized:
    """The backlog or fill rate as an integral over levels up to a random horizon (17), (27).

    Parameters
    ----------
    control : bool
        Whether to use the horizon as a control variate, as method "randomized_control" does.
    """

    control: bool = False

    def _prepare(self, request: Request) -> Prepared:
        name = "randomized_control" if self.control else "randomized"
        question = single_question(request, name, ("backlog", "unfilled"))
        job = _integral_job(question, request.network.boundary, question.level, 0.0)
        if not self.control:
            return _runner(question, job, _plain_mean)

        def controlled(moments: Moments) -> tuple[float, float]:
            covariance = moments.covariance
            weights = np.array(
                [1, -covariance[0, 1] / covariance[1, 1] if moments.count > 3 else 0]
            )
            value = moments.mean @ weights - weights[1] / question.constants.tilt
            return float(value), float(moments.stderr_of(weights))

        return _runner(question, job, controlled)


@dataclass(frozen=True)
class SingleStage:
    """The fill rate of one stage without lead time, in the paper's simplified forms.

    Parameters
    ----------
    form : {"passage", "regenerative"}
        Remark 2, or Remark 3, which needs a level of at least the capacity.
    """

    form: Literal["passage", "regenerative"] = "passage"

    def __post_init__(self) -> None:
        checks.choice("form", self.form, ("passage", "regenerative"))

    def _prepare(self, request: Request) -> Prepared:
        network = request.network
        if len(network) > 1 or network.lead_times[0]:
            raise ValueError(
                "method 'single_stage' needs one stage and no lead time; use method='randomized'"
            )
        question = single_question(request, "single_stage", ("unfilled",))
        capacity = network.boundary.slope
        if self.form == "passage":
            job = _integral_job(question, network.boundary, question.level - capacity, capacity)
            return _runner(question, job, _plain_mean)
        if question.level < capacity:
            raise ValueError(
                f"the regenerative single-stage form needs base_stock ({question.level:g}) of at "
                f"least the capacity ({capacity:g}); use form='passage'"
            )
        return prepare_regenerative(question, capped=True)


@dataclass(frozen=True)
class PassageJob:
    law: FloatArray
    tilt: float
    capacity: float
    heights: FloatArray
    rise: float
    centre: float
    seconds_each: float

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, least=1024)

    def __call__(self, seed: Seed, count: int) -> Moments:
        out = np.empty((1, count + LANES))
        kernels.passage.weights(
            self.law,
            seed,
            count,
            self.tilt,
            self.capacity,
            self.heights,
            self.rise,
            self.centre,
            out,
        )
        return Moments.of(out, count)


@dataclass(frozen=True)
class IntegralJob:
    law: FloatArray
    tilt: float
    capacity: float
    knots: FloatArray
    start: float
    width: float
    unfilled: bool
    centre: float
    seconds_each: float

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each)

    def __call__(self, seed: Seed, count: int) -> Moments:
        out = np.empty((2, count + LANES))
        kernels.horizon.integrals(
            self.law, seed, count, self.tilt, self.capacity, self.knots, self.start, self.width,
            self.unfilled, self.centre, out,
        )  # fmt: skip
        return Moments.of(out, count)


def _integral_job(
    question: Question, boundary: Boundary, start: float, width: float
) -> IntegralJob:
    periods = question.periods(question.level + 4 / question.constants.tilt)
    return IntegralJob(
        *question.walk(),
        knots=boundary.knots,
        start=start,
        width=width,
        unfilled=question.kind == "unfilled" and not width,
        centre=question.centre,
        seconds_each=2 * periods * (draw_seconds(question.tilted) + 3e-9),
    )


def _even_rise(excess: FloatArray) -> float:
    """The constant change by which the heights reach their last value, or NaN if there is none."""
    rise, ends = float(excess[1]), sorted([0.0, float(excess[-1])])
    even = np.clip(rise * np.arange(len(excess)), ends[0], ends[1])
    fits = rise * excess[-1] >= 0 and np.abs(even - excess).max() <= 1e-13 * np.abs(excess).max()
    return rise if fits else math.nan


def _plain_mean(moments: Moments) -> tuple[float, float]:
    mean, _, _, squares = moments.table[0, :4].tolist()
    return mean, math.sqrt(squares / (moments.count * (moments.count - 1)))


def _runner(
    question: Question,
    job: PassageJob | IntegralJob,
    mean_and_error: Callable[[Moments], tuple[float, float]],
) -> Prepared:
    def summarise(moments: Moments, n: int) -> Estimate[float]:
        return question.estimate(*mean_and_error(moments), n)

    def run(options: Options) -> Estimate[Any]:
        return question.vetted(simulate(job, summarise, options, error=question.request.error))

    return run
