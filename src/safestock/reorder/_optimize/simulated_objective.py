"""A simulated measure as compiled code, for every policy at once."""

import math
from collections.abc import Iterator

import numpy as np

from safestock._common import Objective
from safestock._common.objective import Native
from safestock._engine import FloatArray
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock.laws._internal import loss_table
from safestock.reorder._problem.case import MAX_PERIODS_OF_STOCK, Case, Setting
from safestock.reorder._problem.measures import bounds_of
from safestock.reorder._simulation.intervals import measure_weights
from safestock.reorder._simulation.packing import (
    MAX_SLOTS,
    MAX_WARM_UP,
    first_slots,
    pack,
    warm_up,
)
from safestock.reorder._simulation.shifted_pairs import cycles_to_first_order, plan_of
from safestock.reorder._simulation.step_differences import PAIRED_STEPS

# Below this load the supplier's queue hardly lengthens the warm-up, so one rung serves all gaps.
_LIGHT_LOAD = 0.25
# Paths start evenly between s and S, which is not quite the long-run law. They forget that within
# this many demands of a size that counts.
_DEMANDS_TO_SETTLE = 32


def simulated_functions(
    objective: Objective, setting: Setting, max_lifetime: int
) -> tuple[Native, Native]:
    """Return the function twice: the first looks out for Ctrl-C, the second never takes the GIL."""
    demand, measure, outline = setting.demand, objective.measure, Case(setting, 0.0, 0.0)
    constant, weights = measure_weights(outline, measure)
    design = (  # as in _kernels/reorder/pairs.pyx
        constant,
        *weights,
        *bounds_of(measure),
        measure in ("fill_rate", "unfilled_fraction"),
        setting.lattice,
        -(-objective.n // LANES),
        MAX_PERIODS_OF_STOCK * demand.mean,
        MAX_WARM_UP,
        MAX_SLOTS,
        not setting.lattice and demand.pdf(0.0) == math.inf,
        PAIRED_STEPS * setting.lattice,
    )
    arrays = (
        pack(outline),
        loss_table(demand),
        np.array(design, dtype=np.float64),
        _rungs(setting, measure, max_lifetime),
        objective._options.seed(),
    )
    return kernels.pairs.Function(*arrays, True), kernels.pairs.Function(*arrays, False)


def _rungs(setting: Setting, measure: str, max_lifetime: int) -> FloatArray:
    """A row for each range of gaps: its least gap, its ring, and its plan."""
    rows, mean = [], setting.demand.mean
    settling = math.ceil(_DEMANDS_TO_SETTLE * (1 + (setting.spread / mean) ** 2))
    settling = min(settling, MAX_WARM_UP // 2)
    for case in _narrowest_cases(setting):
        try:
            warm_up(case)
        except ValueError:  # too near the supplier's limit to be simulated
            continue
        plan = plan_of(case, (measure,), True, max_lifetime)
        plan = plan._replace(warm_up=plan.warm_up + settling)
        per_gap = plan.by_age * cycles_to_first_order(case) / mean
        rows.append((case.gap, first_slots(case), per_gap, *plan))
    return np.array(rows, dtype=np.float64)


def _narrowest_cases(setting: Setting) -> Iterator[Case]:
    """From the least gap that the supplier keeps up with, in steps that double."""
    supply = setting.supply
    work = supply.work if supply.servers else 0.0
    # A cycle lasts at least gap / mean periods, so the load is light at this gap.
    step, visits = setting.visits(work / _LIGHT_LOAD * setting.demand.mean)
    node, stride = int(np.searchsorted(np.cumsum(visits), work)), 1
    while True:
        case = Case(setting, 0.0, node * step)
        if (load := supply.load(case.cycle)) < 1:
            yield case
        if load <= _LIGHT_LOAD:
            return
        node, stride = node + stride, 2 * stride
