"""The method "simulation": importance sampling with the crossing demand integrated out."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Answer, Question, Run
from safestock._common.method import EVERYTHING
from safestock._engine import DEFAULT_RTOL, Options
from safestock.serial._problem.differences import EXACT_STEP, SIMULATED_STEP, gradient_request
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Reader, Request
from safestock.serial._simulation.sampling import prepare_sampling


@dataclass(frozen=True)
class Simulation(SerialMethod):
    """Importance sampling from a mixture of tilts that is designed for the system and measure.

    It needs demand with a light tail. `n` counts the paths for each measure.
    """

    name: ClassVar[str] = "simulation"
    _gives = EVERYTHING
    _optimizes = True

    def _prepare(self, network: Network, question: Question) -> Run:
        if not question.wrt:
            return super()._prepare(network, question)

        @functools.lru_cache(maxsize=1)
        def differences(share: float) -> tuple[Request, Reader]:
            request = gradient_request(network, question, share)
            return request, self._reader(request)

        def run(options: Options) -> Answer:
            request, read = differences(_step_for(options))
            return request.answer(read(options))

        return run

    def _reader(self, request: Request) -> Reader:
        return prepare_sampling(request, self.name)


def _step_for(options: Options) -> float:
    """The step shrinks as more is asked, so that its error stays well below the noise."""
    if options.n:
        # The squared bias falls as step^4, so a fifth root nearly keeps pace with the variance.
        shrink = (1e6 / options.n) ** 0.2
    else:
        shrink = math.sqrt((options.rtol or DEFAULT_RTOL) / DEFAULT_RTOL)
    return float(max(SIMULATED_STEP * min(shrink, 1), 2 * EXACT_STEP))
