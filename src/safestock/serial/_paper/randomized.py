"""Integrals over levels up to a random horizon: (17) and (27)."""

from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray, Moments, Seed, block_size_for
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock.laws._internal import draw_seconds
from safestock.serial._paper.conjugate_tilt import Passage, plain_mean, reader_of, single_passage
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.request import Reader, Request


@dataclass(frozen=True)
class Randomized(SerialMethod):
    """The backlog or fill rate as an integral over levels up to a random horizon (17), (27).

    Parameters
    ----------
    control : bool
        Whether to use the horizon as a control variate, as method "randomized_control" does.
    """

    control: bool = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return "randomized_control" if self.control else "randomized"

    def _reader(self, request: Request) -> Reader:
        passage = single_passage(request, self.name, ("backlog", "unfilled"))
        job = integral_job(passage, request.network.boundary, passage.level, 0.0)
        if not self.control:
            return reader_of(passage, job, plain_mean)

        def controlled(moments: Moments) -> tuple[float, float]:
            covariance = moments.covariance
            weights = np.array(
                [1, -covariance[0, 1] / covariance[1, 1] if moments.count > 3 else 0]
            )
            value = moments.mean @ weights - weights[1] / passage.constants.tilt
            return float(value), float(moments.stderr_of(weights))

        return reader_of(passage, job, controlled)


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


def integral_job(passage: Passage, boundary: Boundary, start: float, width: float) -> IntegralJob:
    periods = passage.periods(passage.level + 4 / passage.constants.tilt)
    return IntegralJob(
        *passage.walk(),
        knots=boundary.knots,
        start=start,
        width=width,
        unfilled=passage.kind == "unfilled" and not width,
        centre=passage.centre,
        seconds_each=2 * periods * (draw_seconds(passage.tilted) + 3e-9),
    )
