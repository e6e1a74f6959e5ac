"""Simulation of any system, by the ages of the shelves' oldest items."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from safestock._engine import Estimate, Moments, Options, checks, simulate
from safestock._kernels import LANES
from safestock.perishable._intervals import METHOD, summarise
from safestock.perishable._lanes import AgeJob
from safestock.perishable._measures import SERVICE, share
from safestock.perishable._network import Network
from safestock.perishable._results import Performance

# A shelf that is never short would otherwise keep `evaluate` running to the cap.
_SMALL = 0.01
_LEAST_PILOT_STEPS = 512


def relative_reach(estimate: Estimate[Any], floor: Any = 0.0) -> float:
    """The largest half-width as a share of its value, or of `floor` where that is more."""
    reach = np.maximum(estimate.high - estimate.value, estimate.value - estimate.low)
    size = np.maximum(np.maximum(abs(estimate.value), floor), 1e-6 * reach)
    return float(share(reach, size).max())


def _worst_error(network: Network, measure: str | None, performance: Performance) -> float:
    if measure:
        return relative_reach(getattr(performance, measure))
    flow = max(network.supply.sum(), network.demand.sum())
    rates = "outdating_rate", "overflow_rate", "lost_rate", "total_lost_rate"
    floors = dict.fromkeys(("stock", *SERVICE), _SMALL) | dict.fromkeys(rates, _SMALL * flow)
    if network.costs:
        floors["cost"] = 0.0
    return max(relative_reach(getattr(performance, name), floor) for name, floor in floors.items())


@dataclass(frozen=True)
class Simulation:
    """Simulate the age of each shelf's oldest item; supplies need no events and no queues.

    Parameters
    ----------
    warm_up : int, optional
        Events that each of a block's 32 lanes discards. By default, five times what the slowest
        shelf that takes overflow needs to forget its start.
    """

    name: ClassVar[str] = METHOD
    warm_up: int | None = None

    def __post_init__(self) -> None:
        if self.warm_up is not None:
            object.__setattr__(self, "warm_up", checks.whole("warm_up", self.warm_up, high=1e10))

    def _evaluate(self, network: Network, options: Options, measure: str | None) -> Performance:
        """`rtol` holds for `measure`, or without one for all that are not small."""
        job = AgeJob(network, self.warm_up)
        error: Callable[[Performance], float] = partial(_worst_error, network, measure)
        finish: Callable[[Moments, int], Performance] = partial(summarise, job)
        return simulate(job, finish, options, pilot=pilot_for(job), error=error)


def pilot_for(job: AgeJob) -> int:
    return LANES * max(job.warm_up, _LEAST_PILOT_STEPS)
