"""One block of lanes of the age process, and the job that runs such blocks."""

import copy
import math

import numpy as np

from safestock._engine import FloatArray, Moments, Seed, warn
from safestock._kernels import LANES
from safestock._kernels import perishable as kernels
from safestock.perishable._problem.network import NEGLIGIBLE, Network
from safestock.perishable._simulation.lead import lead_of, seconds_per_event
from safestock.perishable._simulation.start import Reaching, Start

# Four times the engine's, since each block also draws its starts and warms up.
_BLOCK_SECONDS = 0.02
# So that under a tenth of the work is thrown away.
WARM_UPS_PER_BLOCK = 10
# These take about 0.1 ms, so a shorter pilot would save nothing.
_MIN_PILOT_STEPS = 512
# Looks at the overflow start with so many steps and grow fourfold, while they take under this share
# of the warm-up that they may shorten.
_FIRST_LOOK, _LOOK_SHARE, MAX_LOOK_SECONDS = 1024, 0.1, 0.2
# What a look sees is trusted to so many standard errors.
_LOOK_ERRORS = 4
# A shorter warm-up is not worth the planning of a lead.
_LEAD_ABOVE_SECONDS = 0.01


def _aligned_zeros(rows: int) -> FloatArray:
    """A row per quantity and a column per lane, starting on a cache line."""
    storage = np.zeros(rows * LANES + 8)
    skip = -storage.ctypes.data % 64 // 8
    return storage[skip : skip + rows * LANES].reshape(rows, LANES)


class AgeJob:
    """Returns the moments, over lanes, of the totals that `network.run` describes and the lucks."""

    def __init__(
        self, network: Network, warm_up: int | None = None, planning: float = MAX_LOOK_SECONDS
    ) -> None:
        """Choosing the default warm-up may take `planning` seconds."""
        self.network, self.start = network, Start(network, Reaching.bounded(network))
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

        self.seconds_each = seconds_per_event(network)
        self._is_default, self.warm_up = warm_up is None, warm_up or 0
        self.lead: tuple[list[int], AgeJob] | None = None
        """Shelves that warm up alone first, and their job."""
        if self._is_default:
            self._look_at_overflow(planning)
            self.warm_up = self.start.warm_up()
            if self.settling_seconds > _LEAD_ABOVE_SECONDS and (
                lead := lead_of(network, self.start)
            ):
                self.lead = lead[0], AgeJob(lead[1], planning=planning / 2)
                self.warm_up = self.start.warm_up(without=lead[0])

    @property
    def settling_seconds(self) -> float:
        """What a block takes before it counts anything."""
        ahead = self.lead[1].settling_seconds if self.lead else 0.0
        return ahead + LANES * self.warm_up * self.seconds_each

    @property
    def settling_events(self) -> int:
        """As many as take that long."""
        return LANES * round(self.settling_seconds / self.seconds_each / LANES)

    @property
    def pilot(self) -> int:
        return max(self.settling_events, LANES * _MIN_PILOT_STEPS)

    @property
    def block_size(self) -> int:
        # Summarising a block takes time in the square of the number of quantities.
        seconds = _BLOCK_SECONDS + 3e-7 * self.quantities**2
        steps = math.ceil(seconds / self.seconds_each / LANES)
        return max(LANES * steps, WARM_UPS_PER_BLOCK * self.settling_events)

    def within(self, seconds: float, *, wary: bool = False) -> "AgeJob":
        """With the default warm-up cut to this time; if `wary`, it errs towards shortage."""
        if not self._is_default or self.settling_seconds <= seconds:
            return self
        part = seconds / self.settling_seconds
        doubt = "shortages may be overstated" if wary else "the result may be biased"
        warn(
            f"this system forgets its start so slowly that it gets only {part:.1%} of its "
            f"warm-up, so {doubt}; to wait longer pass "
            f"method=Simulation(warm_up={self.start.warm_up():_})"
        )
        return self._shortened(part, wary)

    def _shortened(self, part: float, wary: bool) -> "AgeJob":
        job = copy.copy(self)
        job.warm_up = int(part * self.warm_up)
        job.lead = self.lead and (self.lead[0], self.lead[1]._shortened(part, wary))
        job.start = Start(self.network, self.start.wary()) if wary else self.start
        return job

    def _look_at_overflow(self, most_seconds: float) -> None:
        """Narrow the start by short runs. Their seed is fixed, since they only plan the work."""
        steps, bounds = _FIRST_LOOK, self.start.reaching
        own = self.network.demand * self.network.shelf_life
        most_steps = most_seconds / self.seconds_each / LANES
        while 2 * steps < min(_LOOK_SHARE * self.start.warm_up(), most_steps):
            self.warm_up = steps
            totals = Lanes(self, np.array([0, 0, steps], np.uint64)).run(steps)
            passed, scale = self._passed_on(totals), self.network.shelf_life / totals[0].mean()
            rate, spread = own + passed.mean(axis=1) * scale, (passed.std(axis=1) + 1) * scale
            reach = _LOOK_ERRORS * spread / math.sqrt(LANES)
            seen = bounds._replace(likely=self.start.reaching.likely).seen(rate, reach)
            self.start, steps = Start(self.network, seen), 4 * steps

    def _passed_on(self, totals: FloatArray) -> FloatArray:
        """How often, in each lane, another product's demand tried each shelf."""
        counts, passed = totals[-len(self.sources) :], np.zeros((len(self.network), LANES))
        for shelves, first in zip(self.network.lists, self.starts.tolist(), strict=False):
            for rank, shelf in enumerate(shelves[1:], 1):
                passed[shelf] += counts[first + rank : first + len(shelves) + 1].sum(axis=0)
        return passed

    def __call__(self, seed: Seed, count: int, /) -> Moments:
        lanes, (steps, extra) = Lanes(self, seed), divmod(count, LANES)
        totals = lanes.run(steps)
        lucks = lanes.lucks(totals)
        if extra:
            totals[:, :extra] += lanes.run(1)[:, :extra]
        return Moments.of(np.vstack([totals, lucks]), min(count, LANES))


class Lanes:
    """Independent copies of the system, warmed up and ready to be advanced."""

    def __init__(self, job: AgeJob, seed: Seed) -> None:
        self._job, self._seed, self._calls = job, seed, 0
        self.generator = np.random.default_rng(seed)
        self.ages = _aligned_zeros(len(job.network))
        self.ages[:] = job.start.draw(self.generator)
        if job.lead:
            shelves, lead = job.lead
            own_seed = self.generator.integers(1 << 64, size=len(seed), dtype=np.uint64)
            self.ages[shelves] = Lanes(lead, own_seed).ages
        self.run(job.warm_up)
        self._first_ages = self.ages.copy()

    def lucks(self, totals: FloatArray) -> FloatArray:
        """For `controls`, given all totals since the warm-up."""
        job, network, size = self._job, self._job.network, len(self.ages)
        time, counts = totals[0], totals[-len(job.sources) :]
        removed = totals[1 + size : 1 + 2 * size] + (job.sources == np.c_[:size]) @ counts
        # Each removal set the age back by one gap between supplies.
        gaps = time - (self.ages - self._first_ages)
        asked = np.add.reduceat(counts, job.starts[:-1])
        expected = network.supply[:, None] * gaps - network.demand[:, None] * time
        return np.asarray(removed - asked - expected)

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
