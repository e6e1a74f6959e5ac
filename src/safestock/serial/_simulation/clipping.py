"""Importance sampling under a heavy tail, which can be tilted once its far end is cut off.

The demand that causes a shortage is integrated out, so the jumps that the tilt piles up at the cut
stand for every jump that is large enough. What the cut leaves out is bounded, and in the interval.
"""

import math
from dataclasses import replace

import numpy as np

from safestock._engine import FloatArray, Options
from safestock.laws._internal import Tabulated, point_beyond
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Kind, Request
from safestock.serial._simulation.pacing import PacedReader
from safestock.serial._simulation.plain_paths import relaxation_time
from safestock.serial._simulation.sampling import prepare_sampling

# The chances that are cut off. The less is cut, the weaker the tilt, so they are tried in order.
_CUTS = [10.0**-power for power in range(8, 41)]
# A trial whose cut hides most of the shortage misjudges the next, so it goes only so many further.
_LEAP = 8
# What a cut may leave out, of the error that is asked for. It does not lengthen a run noticeably.
CUT_SHARE = 0.1


def can_clip(network: Network) -> bool:
    demand = network.demand
    return isinstance(demand, Tabulated) and not demand.tilt_limit and demand.variance < math.inf


def clipped_for(network: Network, kind: Kind, error: float) -> Network:
    """The network with a tail that is cut where a reading changes by less than `error`."""
    cut = next((cut for cut in _CUTS if _left_out(network, cut)[kind] < error), _CUTS[-1])
    return _clipped(network, cut)


def prepare_clipped(request: Request, name: str, options: Options) -> PacedReader | None:
    """A reader whose cut is small beside the options' accuracy, if there is one."""
    network, error = request.network, request.error_under(options)
    allowed = CUT_SHARE * (options.rtol or options.aim)

    def bias(cut: float) -> FloatArray:
        by_kind = _left_out(network, cut)
        return request.combine(np.array([by_kind[r.kind] for r in request.readings]), absolute=True)

    def is_enough(reader: PacedReader, cut: float) -> bool:
        value, reach = reader.trial.value, bias(cut).reshape(request.shape)
        return error(replace(reader.trial, low=value - reach, high=value + reach)) <= allowed

    cuts = _CUTS
    while cuts:
        clipped = _clipped(network, cuts[0])
        reader = prepare_sampling(request, name, on=clipped, bias=bias(cuts[0]))
        if reader.is_beyond_patience:
            break
        # A trial is rough, so the next cut is one smaller than it asks for.
        enough = next((i for i, cut in enumerate(cuts[:_LEAP]) if is_enough(reader, cut)), _LEAP)
        if not enough:
            return reader
        cuts = cuts[enough + 1 :]
    return None


def _clipped(network: Network, cut: float) -> Network:
    assert isinstance(network.demand, Tabulated)
    return replace(network, demand=network.demand._up_to(point_beyond(network.demand, cut)))


def _left_out(network: Network, cut: float) -> dict[str, float]:
    """Twice what the demands beyond the cut add to each kind of reading.

    Such a demand raises the shortfalls by at most itself, until the stages have worked it off.
    """
    demand = network.demand
    assert isinstance(demand, Tabulated)
    chance, first, second = demand._moments_beyond(point_beyond(demand, cut))
    headroom = float(network.mean_capacities.min()) - demand.mean
    delay = float(network.reach[1].max()) + 1 + len(network) * relaxation_time(network)
    share = 2 * (first / headroom + chance * delay)
    return {
        "stockout": share,
        "miss": share,
        "unfilled": share + 2 * first / demand.mean,
        "backlog": 2 * (second / headroom + first * delay),
    }
