"""Whole sample paths as arrays, for the methods that look back along them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from safestock import _kernels
from safestock._engine import FloatArray, Seed
from safestock._kernels.reorder import paths as kernels
from safestock.laws import Law
from safestock.laws._internal import sampler
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import BASICS, STOCKOUT
from safestock.reorder._simulation.density import ZeroDemand
from safestock.reorder._simulation.packing import pack

# Whole paths take a dozen arrays of this length, half a megabyte each.
BLOCK_PERIODS = 1 << 16


def variates(law: FloatArray, seed: Seed, purpose: int, paths: int, size: int) -> FloatArray:
    """Return a row of variates for each path, independent of those for another `purpose`."""
    out = np.empty((paths, size))
    _kernels.sampling.fill(law, seed + np.array([purpose, 0, 0], np.uint64), out.reshape(-1))
    return out


@dataclass(frozen=True)
class Paths:
    """A row per path. States are those before demand; `lead` is -1 where no order is placed."""

    start: FloatArray
    demand: FloatArray
    service: FloatArray
    delay: FloatArray
    drawn: FloatArray
    deficit: FloatArray
    lead: FloatArray


@dataclass(frozen=True)
class Walker:
    """Draws the paths of one case."""

    packed: FloatArray
    demand: Law
    zero_demand: ZeroDemand
    level: float
    servers: int
    start: FloatArray
    service: FloatArray | None
    delay: FloatArray | None

    @classmethod
    def of(cls, case: Case) -> "Walker":
        supply = case.setting.supply
        return cls(
            pack(case),
            case.setting.demand,
            ZeroDemand.of(case),
            case.order_up_to,
            supply.servers,
            sampler(case.start),
            sampler(supply.service_law) if supply.servers else None,
            sampler(supply.delay_law) if np.count_nonzero(supply.delay) > 1 else None,
        )

    def walk(self, seed: Seed, paths: int, periods: int) -> Paths:
        """Return fresh paths. A single path of a multiple of 1024 periods extends a shorter one."""
        start = variates(self.start, seed, 1, paths, 1)[:, 0]
        demand = variates(sampler(self.demand), seed, 2, paths, periods)
        service, delay = (
            demand if law is None else variates(law, seed, purpose, paths, periods)
            for purpose, law in ((3, self.service), (4, self.delay))
        )
        drawn, deficit, lead = np.empty((3, paths, periods))
        scratch = np.empty(periods + 1 + self.servers)
        kernels.walk(self.packed, start, demand, service, delay, scratch, drawn, deficit, lead)
        return Paths(start, demand, service, delay, drawn, deficit, lead)

    def tally(self, paths: Paths, rows: ArrayLike, first: ArrayLike, end: ArrayLike) -> FloatArray:
        """Return, for each span of periods, the sums of the basic quantities and their shifts."""
        spans = np.column_stack(np.broadcast_arrays(rows, first, end)).astype(np.int64)
        sums = np.zeros((len(spans), 2 * BASICS))
        kernels.tally(self.packed, paths.demand, paths.deficit, paths.lead, spans, sums)
        return sums

    def tally_rows(self, paths: Paths, first: ArrayLike, end: int, densities: bool) -> FloatArray:
        """Tally one span of each path; with `densities`, the stockout's shift too."""
        sums = self.tally(paths, np.arange(len(paths.start)), first, end)
        if densities:
            opening = self.level - paths.deficit[:, :end]
            used = (np.arange(end) >= np.reshape(first, (-1, 1))) & (opening > 0)
            density = self.demand.pdf(np.where(used, opening * (1 + 1e-13), -1.0))
            if self.zero_demand.chance:
                density += used * self.zero_demand.rates(opening)
            sums[:, BASICS + STOCKOUT] = -density.sum(axis=1)
        return sums
