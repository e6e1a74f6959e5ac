"""A rough level from one run of plain paths, which reads many levels almost as quickly as one."""

import math
from dataclasses import replace

import numpy as np

from safestock._engine import Options, half_width
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Kind, Reading, Request
from safestock.serial._simulation import Simulation
from safestock.serial._simulation.plain_paths import CHUNK, Paths, prepare_plain, relaxation_time

# Safety stocks, as multiples of the guessed one. A heavy tail can need many times that.
_RUNGS = np.geomspace(1 / 8, 32, 17)
# So many spells of shortage give their share to about 15%, if there is time for them.
_SPELLS, _SECONDS, _LEAST_PATHS = 400, 0.15, 64


def ladder_level(
    network: Network, kind: Kind, allowed: float, guess: float, options: Options
) -> tuple[float, float] | None:
    """Where a reading falls to `allowed`, and its slope there; None if the run cannot tell."""
    lead_demand = network.lead_times[0] * network.demand.mean
    levels = np.append(0.0, lead_demand + (guess - lead_demand) * _RUNGS)
    request = Request(replace(network, levels=network.levels - network.levels[0]), (len(levels),))
    for output, level in enumerate(levels.tolist()):
        request.add(output, 1.0, Reading(kind, 0, level, request.base))
    read = prepare_plain(request, Simulation.name)
    periods = _SPELLS * (2 + relaxation_time(network)) / allowed
    paths = min(periods / (CHUNK * Paths.of(network).length), _SECONDS / read.job.seconds_each)
    found = read(replace(options, n=max(int(paths), _LEAST_PATHS), rtol=None))

    # Beyond the rungs that were seen well, the last two give the trend.
    seen = np.flatnonzero(found.value > half_width(found))
    if len(seen) < 2:
        return None
    place = np.clip(np.searchsorted(-found.value[seen], -allowed), 1, len(seen) - 1)
    lower, upper = seen[place - 1], seen[place]
    fall = math.log(found.value[upper] / found.value[lower]) / (levels[upper] - levels[lower])
    if not fall < 0:
        return None
    level = levels[upper] + math.log(allowed / found.value[upper]) / fall
    return float(np.clip(level, 0, levels[-1])), float(fall * allowed)
