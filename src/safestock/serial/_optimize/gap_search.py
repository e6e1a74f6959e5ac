"""Where the compiled search for the gaps between levels starts, and how long it may take.

The search itself is _kernels/serial/gap_search.pxd.
"""

import math
from dataclasses import replace

import numpy as np

from safestock._common import Target
from safestock._common.solving import check_status
from safestock._engine import FloatArray, warn
from safestock._engine.budget import WORK_PER_SECOND
from safestock._kernels import serial as kernels
from safestock.serial._exact.method import LastExact
from safestock.serial._exact.solver import solver_of
from safestock.serial._optimize.size import READINGS, first_guess, level_step, rarest_shortage
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE

# Predicted seconds for exploring and for finishing, up to ten stages; larger searches get more.
# Exploring gets the most, since finishing cannot mend a wrong valley.
_SECONDS = np.array([0.2, 0.1])
# In steps. Near a smooth minimum, a step of 1/300 changes the cost by about its square, 1e-5.
_MAX_LATTICE_SPREAD = 300
# Splitting a capacity between two such cells adds under a thousandth to demand's variance.
_CELLS_IN_SD = 16
# From lean to generous: standard deviations of a lead time's demand, and multiples of the queue.
_STARTS = (0.5, 0.3), (0, 0), (2, 2), (-1, 0), (1, 6)


def best_gaps(network: Network, target: Target | None) -> FloatArray:
    if len(network) == 1:
        return np.zeros(0)
    allowed, rarest = target.allowed if target else 1.0, rarest_shortage(network, target)
    scale = math.sqrt(network.demand.variance) if network.demand.tilt_limit else 0
    cell, gap_step = _lattice_unit(network) or (0.0, 0.0)
    status, gaps = solver_of(network, LastExact._effort).best_gaps(
        network.capacities,
        READINGS[SERVICE[target.measure][0]] if target else -1,
        allowed,
        first_guess(network, rarest),
        _starts(network, rarest),
        max(scale, network.spread) / 3,
        cell,
        gap_step,
        level_step(network) or 0.0,
        _SECONDS * (WORK_PER_SECOND * max(len(network) / 10, 1) ** 1.6),
    )
    check_status(status)
    _warn_if_short_sighted(network, gaps, rarest)
    return np.round(gaps / step) * step if (step := level_step(network)) else gaps


def _warn_if_short_sighted(network: Network, gaps: FloatArray, rarest: float) -> None:
    headroom, horizon = float(network.capacities.min()) - network.demand.mean, kernels.exact.HORIZON
    if network.demand.variance / headroom**2 * -math.log(rarest) <= 2 * horizon:
        return
    found = replace(network, levels=network.levels_from(np.append(0.0, gaps)))
    if found.boundary.settles_at > horizon / 2:
        warn(
            f"at this load shortages build up over more than the {horizon:,} periods that the "
            "search looks ahead, so wider gaps between the levels may be much cheaper; try some "
            "with size()"
        )


def _lattice_unit(network: Network) -> tuple[float, float] | None:
    """The cell in which discrete demand is handled exactly, and the step between gaps."""
    step, own = level_step(network), network.step
    if step is None or own is None or network.spread > _MAX_LATTICE_SPREAD * own:
        return None
    shared = network.lattice_with(network.capacities) or own
    if network.spread > 30 * step:  # whole units are too fine to try, so keep to the lattice
        step = max(step, shared if network.spread <= _MAX_LATTICE_SPREAD * shared else own)
    cell = network.lattice_with(np.append(network.capacities, step))
    if cell is None or network.spread > 30 * cell:
        # Capacities are then spread over two cells, and that noise must be lost in demand's.
        sd = math.sqrt(min(network.demand.variance, 9 * max(network.spread, step) ** 2))
        cell = step / math.ceil(_CELLS_IN_SD * step / (sd or network.spread))
    return cell, step


def _starts(network: Network, rarest: float) -> FloatArray:
    """A row of gaps for each start, then a change of each that matters, then the largest."""
    demand, capacities, columns = network.demand, network.capacities.tolist(), []
    sd = math.sqrt(demand.variance) if 0 < demand.variance < math.inf else network.spread
    for stage, end in list(enumerate(network.subtree_ends))[1:]:
        periods = network.lead_times[stage] + 1
        mean, noise = periods * demand.mean, sd * math.sqrt(periods)
        queue = sd * sd / (2 * (min(capacities[stage:end]) - demand.mean))
        starts = [max(mean + z * noise + k * queue, 0) for z, k in _STARTS]
        columns.append(
            [*starts, noise + queue, mean + (4 - math.log(rarest)) * (noise + 2 * queue)]
        )
    return np.array(columns).T.copy()
