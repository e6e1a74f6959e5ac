"""One block of lanes of the age process, and the job that runs such blocks."""

import math

import numpy as np

from safestock._engine import FloatArray, Moments, Seed, warn
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock._kernels import LANES
from safestock._kernels import perishable as kernels
from safestock.perishable._problem.network import NEGLIGIBLE, Network
from safestock.perishable._simulation.start import Start

# Four times the engine's, since each block also draws its starts and warms up.
_BLOCK_SECONDS = 0.02
# So that under a tenth of the work is thrown away.
WARM_UPS_PER_BLOCK = 10
# These take about 0.1 ms, so a shorter pilot would save nothing.
_MIN_PILOT_STEPS = 512


def _aligned_zeros(rows: int) -> FloatArray:
    """A row per quantity and a column per lane, starting on a cache line."""
    storage = np.zeros(rows * LANES + 8)
    skip = -storage.ctypes.data % 64 // 8
    return storage[skip : skip + rows * LANES].reshape(rows, LANES)


class AgeJob:
    """Returns the moments, over lanes, of the totals that the kernel `network.run` describes."""

    def __init__(self, network: Network, warm_up: int | None = None) -> None:
        self.network, self.start = network, Start(network)
        life, reached = network.shelf_life, network.demand.cumsum()
        total = float(reached[-1])
        # Without demand, the wait for one is longer than any shelf's wait for an expiry.
        self.wait = 1 / max(total, NEGLIGIBLE**2 / float(life.max()))
        shares = reached / total if total else reached
        self.shelves = np.column_stack([life, life / self.start.supply, network.supply, shares])
        self.sources = np.array([i for shelves in network.lists for i in (*shelves, -1)], np.int64)
        self.starts = np.cumsum([0, *(len(row) + 1 for row in network.lists)], dtype=np.int64)
        self.askers = np.repeat(np.arange(len(network)), np.diff(self.starts))
        self.quantities = 1 + 3 * len(network) + len(self.sources)

        self.seconds_each = 5e-9 if len(network) == 2 else 3e-9 + 1e-9 * len(self.sources)
        self.warm_up = self._affordable_warm_up() if warm_up is None else warm_up
        self.pilot = LANES * max(self.warm_up, _MIN_PILOT_STEPS)
        # Summarising a block takes time in the square of the number of quantities.
        seconds = _BLOCK_SECONDS + 3e-7 * self.quantities**2
        steps = math.ceil(seconds / self.seconds_each / LANES)
        self.block_size = LANES * max(steps, WARM_UPS_PER_BLOCK * self.warm_up)

    def _affordable_warm_up(self) -> int:
        most = int(MAX_UNASKED_SECONDS / self.seconds_each / LANES)
        if self.start.warm_up > most:
            warn(
                f"this system forgets its start so slowly that each lane needs a warm-up of "
                f"{self.start.warm_up:,} events, and it gets {most:,}, so the result may be "
                "biased; pass method=Simulation(warm_up=...) to wait longer"
            )
        return min(self.start.warm_up, most)

    def __call__(self, seed: Seed, count: int, /) -> Moments:
        lanes, (steps, extra) = Lanes(self, seed), divmod(count, LANES)
        totals = lanes.run(steps)
        if extra:
            totals[:, :extra] += lanes.run(1)[:, :extra]
        return Moments.of(totals, min(count, LANES))


class Lanes:
    """Independent copies of the system, warmed up and ready to be advanced."""

    def __init__(self, job: AgeJob, seed: Seed) -> None:
        self._job, self._seed, self._calls = job, seed, 0
        self.generator = np.random.default_rng(seed)
        self.ages = _aligned_zeros(len(job.network))
        self.ages[:] = job.start.draw(self.generator)
        self.run(job.warm_up)

    def new_totals(self) -> FloatArray:
        return _aligned_zeros(self._job.quantities)

    def run(self, steps: int) -> FloatArray:
        job, totals = self._job, self.new_totals()
        self._calls += 1
        rest = job.wait, self._seed, self._calls, steps, self.ages, totals
        if len(job.network) == 2:
            kernels.pair.run(job.shelves, job.starts, *rest)
        else:
            kernels.network.run(job.shelves, job.starts, job.sources, *rest)
        return totals

    def log(self, steps: int, totals: FloatArray) -> FloatArray:
        """Add to `totals`, and return the events as [step, (time, asker, shelf, age), lane]."""
        job, log = self._job, np.empty((steps, 4, LANES))
        self._calls += 1
        rest = job.wait, self._seed, self._calls, steps, self.ages, totals, log
        kernels.network.run(job.shelves, job.starts, job.sources, *rest)
        return log
