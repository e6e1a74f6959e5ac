"""From a question to a request, which is all that a method of this model has to read."""

import itertools
from abc import abstractmethod

from safestock._common import Method, Question, Run
from safestock._engine import checks
from safestock._engine.budget import ROUGHNESS
from safestock.serial._problem.differences import EXACT_STEP, gradient_request
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import VECTORS, Reader, Request, Shifted

# Among all measures, a shortage is held to 1% of this, a tenth of a point, or else to 5% of itself,
# which takes a twenty-fifth of the work of 1%.
_SHARE_FLOOR, _LEEWAY = 0.1, 5.0


class SerialMethod(Method[Network]):
    def _prepare(self, network: Network, question: Question) -> Run:
        request = request_for(network, question)
        read = self._reader(request)
        return lambda options: request.answer(read(options))

    @abstractmethod
    def _reader(self, request: Request) -> Reader: ...


def request_for(network: Network, question: Question) -> Request:
    if question.wrt:
        return gradient_request(network, question, EXACT_STEP)
    if question.levels:
        return _curve_request(network, question.measures[0], question.levels)
    if len(question.measures) == 1:
        return measure_request(network, question.measures[0])
    return _joint_request(network, question.measures)


def measure_request(network: Network, measure: str) -> Request:
    is_vector = measure in VECTORS
    request = Request(network, (len(network),) if is_vector else ())
    request.parts[measure] = None
    for output, stage in enumerate(network.order if is_vector else (0,)):
        request.ask(output, measure, stage)
    return request


def _joint_request(network: Network, measures: tuple[str, ...]) -> Request:
    stages = len(network)
    request = Request(network, (sum(stages if m in VECTORS else 1 for m in measures),))
    output = 0
    for measure in measures:
        is_vector = measure in VECTORS
        request.parts[measure] = slice(output, output + stages) if is_vector else output
        # A stock is a difference that may be zero, so no relative error can be asked of it.
        if measure == "mean_stock":
            request.unwatched += range(output, output + stages)
        for stage in network.order if is_vector else (0,):
            request.ask(output, measure, stage)
            if is_vector:  # a stage that is hardly ever short needs no digits of that
                request.floors[output] = network.demand.mean
            elif measure != "cost":
                size = network.demand.mean if measure == "backlog" else 1
                request.floors[output] = _SHARE_FLOOR * size
                request.leeway[output] = _LEEWAY
            request.roughness[output] = 1 if measure == "cost" else ROUGHNESS
            output += 1
    return request


def _curve_request(network: Network, measure: str, levels: tuple[float, ...]) -> Request:
    """A measure at several levels of the first stage, the gaps staying as they are."""
    checks.non_negative("every entry of levels", min(levels))
    stages = network.order if measure in VECTORS else (0,)
    request = Request(network, (len(levels), len(stages))[: 1 + (measure in VECTORS)])
    request.is_curve, request.parts[measure] = True, None
    for output, (level, stage) in enumerate(itertools.product(levels, stages)):
        request.ask(output, measure, stage, Shifted(request.base, level))
    return request
