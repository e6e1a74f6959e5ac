"""Simulated gradients in every supply or demand rate, from one run."""

import math

import numpy as np

from safestock._engine import FloatArray, Moments, MomentsAndSums, Seed, check_interrupt, warn
from safestock._kernels import LANES
from safestock._kernels.perishable import spares
from safestock.perishable._problem.measures import BASIC, share
from safestock.perishable._problem.network import TWO_LIVES, Network
from safestock.perishable._simulation.lanes import WARM_UPS_PER_BLOCK, AgeJob, Lanes
from safestock.perishable._simulation.lead import seconds_per_event
from safestock.perishable._simulation.likely import likely_slopes
from safestock.perishable._simulation.start import RELAXATIONS, Start

# Each lane tracks every product's effect on every shelf, which is 4 MB a block here.
_MAX_SIMULATED_PRODUCTS = 64
# A log of 256 kB is still in the cache when the spares are followed through it.
_STEPS_PER_LOG = 256
# As in spares.pyx.
_NO_SPARES = 1e300
# Every block ends with such a tail, so past ten minutes it is no match for the exact method.
_MAX_TAIL_SECONDS = 600.0


def spare_seconds(network: Network) -> float:
    """Roughly what an event costs with its spares."""
    return 2.5e-8 + 1.5 * seconds_per_event(network)


def tail_steps(start: Start) -> int:
    """Following the last spares to their end takes a life, and about a warm-up."""
    longest = float(start.life.max() + RELAXATIONS * start.relaxation.max())
    return math.ceil(longest * start.event_rate)


class SpareSums(MomentsAndSums):
    """The lanes' totals; sums of the weighted effects, of their squares, of their products with
    time, and of the sizes of their parts that were guessed."""

    def guessed(self) -> FloatArray:
        """How much of each slope comes from spares that outlasted the run."""
        return np.asarray(self.sums[3] / (self.moments.count * self.moments.mean[0]))

    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Effects per unit of time, and their standard errors."""
        lanes, time = self.moments.count, self.moments.mean[0]
        time_squares = (lanes - 1) * self.moments.covariance[0, 0] + lanes * time * time
        total, squares, products, _ = self.sums
        value = total / (lanes * time)
        residual = np.maximum(squares - 2 * value * products + value * value * time_squares, 0)
        return value, np.sqrt(residual / (lanes * (lanes - 1))) / time


class SpareJob:
    """Derivatives of weights[row] @ (the basic measures), the weights held fixed."""

    def __init__(self, job: AgeJob, wrt: str, weights: FloatArray, most_seconds: float) -> None:
        """A block follows its last spares for at most `most_seconds`, or two lives."""
        self.job, self.by_supply, self.weights = job, wrt == "supply", weights
        self.seconds_each = spare_seconds(job.network)
        self.tail = tail_steps(job.start)
        seconds = self.tail * LANES * self.seconds_each
        if seconds > _MAX_TAIL_SECONDS and not job.network.all_positive(wrt).is_tangled():
            raise ValueError(
                f"a shelf forgets an item so slowly that a simulated gradient would take at least "
                f"{seconds / 60:,.0f} minutes; count in larger packs, or use method='exact'"
            )
        # An item must be followed for its own life, whatever that takes.
        lives = math.ceil(2 * job.network.shelf_life.max() * job.start.event_rate)
        self.most_tail = max(int(most_seconds / self.seconds_each / LANES), lives)
        if self.tail > self.most_tail:
            warn(
                f"a shelf forgets an item so slowly that each lane should follow it for "
                f"{self.tail:,} events, and does for {self.most_tail:,}, so the gradient may be "
                "biased, which widens its interval; to wait longer pass rtol or a larger n"
            )
            self.tail = self.most_tail
        self.settling_seconds = job.settling_seconds + LANES * self.tail * self.seconds_each
        self.pilot = max(LANES * self.tail, round(job.pilot * job.seconds_each / self.seconds_each))
        self.block_size = max(job.block_size, WARM_UPS_PER_BLOCK * LANES * self.tail)

    def __call__(self, seed: Seed, count: int, /) -> SpareSums:
        job, lanes, size = self.job, Lanes(self.job, seed), len(self.job.network)
        running, until = lanes.new_totals(), np.full(LANES, math.inf)
        clocks, mass = np.zeros((LANES, 2, size)), np.zeros((LANES, size, size))
        clocks[:, 0] = _NO_SPARES
        effects = np.zeros((LANES, len(BASIC), size, size))

        def follow(log: FloatArray) -> bool:
            check_interrupt()
            model = job.network.shelf_life, job.starts, job.sources, self.by_supply
            return spares.follow(log, *model, until, clocks, mass, effects)

        steps, extra = divmod(count, LANES)
        for done in range(0, steps, _STEPS_PER_LOG):
            follow(lanes.log(min(steps - done, _STEPS_PER_LOG), running))
        lucks = lanes.lucks(running)
        totals, log = running.copy(), lanes.log(1, running)
        totals[:, :extra] = running[:, :extra]
        until[:] = totals[0]
        followed = 0
        while follow(log) and (followed := followed + _STEPS_PER_LOG) <= self.most_tail:
            log = lanes.log(_STEPS_PER_LOG, running)
        guessed = np.zeros((LANES, len(self.weights), size))
        if mass.any():  # the spares still there count as new ones, by closed forms
            fates = likely_slopes(job.network)
            effects[:, BASIC.index("stock")] += mass * running[0, :, None, None]
            effects += fates @ mass[:, None]
            guessed = abs(self.weights) @ abs(fates).reshape(-1, size) @ mass

        if not self.by_supply:
            effects = self._with_own_demand(effects, totals)
            guessed = share(guessed, job.network.demand)
        rows = self.weights @ effects.reshape(LANES, -1, size)
        time = totals[0, :, None, None]
        sums = np.array([rows, rows * rows, rows * time, guessed]).sum(axis=1)
        return SpareSums(Moments.of(np.vstack([totals, lucks]), min(count, LANES)), sums)

    def _with_own_demand(self, effects: FloatArray, totals: FloatArray) -> FloatArray:
        """One more demand takes a spare away, and may itself overflow or be lost."""
        job = self.job
        counts, products = totals[-len(job.sources) :], np.arange(len(job.network))
        overflows = np.add.reduceat(counts, job.starts[:-1]) - counts[job.starts[:-1]]
        effects[:, BASIC.index("overflow_rate"), products, products] -= overflows.T
        effects[:, BASIC.index("lost_rate"), products, products] -= counts[job.starts[1:] - 1].T
        return share(-effects, job.network.demand)


def check_gradient(network: Network, wrt: str) -> None:
    if len(network) > _MAX_SIMULATED_PRODUCTS:
        raise ValueError(
            f"simulated gradients take at most {_MAX_SIMULATED_PRODUCTS} products, got "
            f"{len(network)}; split the system where no substitution links it"
        )
    or_exact = "" if network.all_positive(wrt).is_tangled() else ", or use method='exact'"
    if wrt == "shelf_life":
        raise ValueError(
            f"method 'simulation' gives gradients in 'supply' and 'demand' only; {TWO_LIVES}"
            f"{or_exact}"
        )
    if wrt == "demand" and not network.demand.all():
        name = network.names[int(network.demand.argmin())]
        raise ValueError(
            f"a simulated gradient in demand follows the demands seen, but demand[{name!r}] is 0; "
            f"make it positive{or_exact}"
        )
