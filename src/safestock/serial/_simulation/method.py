"""The method "simulation": importance sampling, or plain paths where they do better."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from safestock._common import Answer, Question, Run
from safestock._common.method import EVERYTHING
from safestock._engine import DEFAULT_RTOL, Estimate, Options
from safestock._engine.errors import collecting_warnings
from safestock.serial._problem.differences import EXACT_STEP, SIMULATED_STEP, gradient_request
from safestock.serial._problem.method import SerialMethod, request_for
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, Reader, Request, shortage_in
from safestock.serial._simulation.clipping import CUT_SHARE, can_clip, clipped_for, prepare_clipped
from safestock.serial._simulation.pacing import quicker
from safestock.serial._simulation.plain_paths import (
    COMMON_SHORTAGE,
    MAX_WARM_UP,
    prepare_plain,
    warm_up,
)
from safestock.serial._simulation.sampling import prepare_sampling

# Designing the tilts and trying them takes about this long.
_DESIGN_SECONDS = 0.2
# The size of a shortage is enough to choose a cut, and may take a tenth of a call's limit on work.
_ROUGH_RTOL, _ROUGH_RUNS = 0.3, 10
_SHARES = ("stockout_probability", "in_stock_probability")


@dataclass(frozen=True)
class Simulation(SerialMethod):
    """Importance sampling from a mixture of tilts that is designed for the system and measure.

    With random capacities or a heavy tail of demand it follows plain paths where those are
    quicker. `n` counts paths; if it is given they are plain for a heavy tail, and else tilted.
    """

    name: ClassVar[str] = "simulation"
    _gives = EVERYTHING
    _optimizes = True

    def _prepare(self, network: Network, question: Question) -> Run:
        if len(question.measures) > 1 and _has_choice(network):
            return self._in_two_parts(network, question)
        if not question.wrt:
            return super()._prepare(network, question)

        # On a plain path all but the shares of periods are straight between kinks, so a tiny step
        # adds no noise, and crosses no kink of the mean.
        (measure,) = question.measures
        is_pathwise = not network.demand.tilt_limit and measure not in _SHARES

        @functools.lru_cache(maxsize=1)
        def differences(share: float) -> tuple[Request, Reader]:
            request = gradient_request(network, question, share)
            return request, self._reader(request)

        def run(options: Options) -> Answer:
            if not options.n and (clipped := clipped_if_rare(network, measure, options)):
                return self._prepare(clipped, question)(options)
            request, read = differences(EXACT_STEP if is_pathwise else _step_for(options))
            return request.answer(read(options))

        return run

    def _in_two_parts(self, network: Network, question: Question) -> Run:
        """Rare shortages need tilts, while plain paths give the stocks and the cost sooner."""
        request = request_for(network, question)
        plain = prepare_plain(request, self.name)
        service = tuple(measure for measure in question.measures if measure in SERVICE)
        others = tuple(measure for measure in question.measures if measure not in SERVICE)

        @functools.cache
        def part(measures: tuple[str, ...]) -> Run:
            return SerialMethod._prepare(self, network, Question(measures))

        def run(options: Options) -> Answer:
            if options.n:
                return part(question.measures)(options)
            if plain.is_done_within(2 * _DESIGN_SECONDS, options):
                return request.answer(plain(options))
            return Answer(part(service)(options).values | part(others)(options).values, {})

        return run

    def _reader(self, request: Request) -> Reader:
        is_heavy = not request.network.demand.tilt_limit
        # A gradient has been clipped already, if that pays.
        if not _has_choice(request.network) or (is_heavy and request.gradient_parts):
            return (prepare_plain if is_heavy else prepare_sampling)(request, self.name)
        plain = functools.cache(lambda: prepare_plain(request, self.name))
        tilted = functools.cache(lambda: prepare_sampling(request, self.name))

        def read(options: Options) -> Estimate[Any]:
            if options.n:
                return (plain if is_heavy else tilted)()(options)
            if plain().is_done_within(_DESIGN_SECONDS, options):
                return plain()(options)
            other = prepare_clipped(request, self.name, options) if is_heavy else tilted()
            return (quicker(plain(), other, options) if other else plain())(options)

        return read


def clipped_if_rare(network: Network, measure: str, options: Options) -> Network | None:
    """A stand-in for a heavy tail, if a rough run finds the shortage too rare for plain paths.

    What is cut off varies more slowly than the rest, so it is a smaller share of a derivative.
    """
    if measure not in SERVICE or not can_clip(network):
        return None
    rough = replace(options, n=None, rtol=_ROUGH_RTOL, progress=False, runs=_ROUGH_RUNS)
    with collecting_warnings():
        found = Simulation()._prepare(network, Question((measure,)))(rough).values[measure]
    shortage, unit = shortage_in(network, measure, found.value)
    if not 0 < shortage < COMMON_SHORTAGE * unit:
        return None
    error = CUT_SHARE * (options.rtol or options.aim) * shortage
    return clipped_for(network, SERVICE[measure][0], error)


def _has_choice(network: Network) -> bool:
    can_tilt = network.is_random if network.demand.tilt_limit else can_clip(network)
    return can_tilt and warm_up(network) <= MAX_WARM_UP


def _step_for(options: Options) -> float:
    """The step shrinks as more is asked, so that its error stays well below the noise."""
    if options.n:
        # The squared bias falls as step^4, so a fifth root nearly keeps pace with the variance.
        shrink = (1e6 / options.n) ** 0.2
    else:
        shrink = math.sqrt((options.rtol or DEFAULT_RTOL) / DEFAULT_RTOL)
    return float(max(SIMULATED_STEP * min(shrink, 1), 2 * EXACT_STEP))
