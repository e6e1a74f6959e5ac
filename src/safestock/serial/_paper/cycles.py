"""Running the system forward, in regenerative cycles where it has them."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from safestock._engine import FloatArray, Seed
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock.laws._internal import draw_seconds, sampler
from safestock.serial._paper.constants import regenerates_at_top
from safestock.serial._problem.network import Network, packed_together
from safestock.serial._simulation.plain_paths import relaxation_time, warm_up

# Cycles in which something was short. Thirty is the usual rule for trusting a normal interval.
MIN_HITS = 30


class Total(IntEnum):
    """The rows that cycles.pyx writes."""

    LENGTH = 0
    WALK = 1
    STOCKOUT = 2
    MISS = 3
    BACKLOG = 4
    UNFILLED = 5
    CAPPED = 6
    SHORTFALL = 7


@dataclass(frozen=True)
class Recursion:
    """The inputs of cycles.pyx."""

    network: Network
    warm_up: float  # 0 for regenerative cycles
    seconds_each: float

    @classmethod
    def of(cls, network: Network) -> "Recursion":
        waiting = warm_up(network)
        periods = 2.0 * waiting
        if regenerates_at_top(network):
            waiting, periods = 0, 1 + math.sqrt(relaxation_time(network))
        per_period = draw_seconds(network.demand) + 1e-9 * (6 + 2 * len(network.columns[0]))
        return cls(network, waiting, periods * per_period)

    def totals(
        self,
        seed: Seed,
        count: int,
        tilted_law: FloatArray | None = None,
        switch_on: int = Total.LENGTH,
    ) -> FloatArray:
        network, law = self.network, sampler(self.network.demand)
        table, lowest = network.columns
        capacity_laws, starts = packed_together(network.random_laws)
        out = np.empty((Total.SHORTFALL + len(network), count + LANES))
        rows = len(table) + len(out) + kernels.cycles.CHUNK_ROWS * len(starts)
        kernels.cycles.totals(
            law, law if tilted_law is None else tilted_law, seed, switch_on, count, table, lowest,
            capacity_laws, starts, float(network.levels[0]), network.slack, switch_on,
            self.warm_up, self.warm_up, np.zeros((rows, LANES)), out,
        )  # fmt: skip
        return out[:, :count]
