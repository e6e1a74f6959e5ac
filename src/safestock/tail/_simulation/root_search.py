"""The batched root search: locate the root, probe the slope, then refine in doubling rounds."""

import math
from dataclasses import replace

from safestock.tail._problem.simulator import (
    ROUNDING,
    Batch,
    Simulator,
    SimulatorError,
    merge,
    pooled_variance,
)
from safestock.tail._problem.slopes import Slope, Triple, average, contradiction, secant
from safestock.tail._problem.trial import Root, Terrain
from safestock.tail._simulation.root_fit import (
    LocalSlope,
    centroid,
    clip,
    critical_value,
    enclose,
    local_slope,
)

# Half may go to locating the root and probing its slope, which leaves two of the smallest rounds.
MIN_CALLS = 50
# Standard errors past which the sign of a residual is known. A wrong sign would lose the root for
# good, and comes once in three million.
SURE = 5.0
UNSETTLED = "the root search did not settle, so the interval may not cover; raise calls"

# The first then spends only a 32nd of the calls at a poor centre; more would gain little.
_MAX_ROUNDS = 6
# Two for each wing, the least that show noise, and twice as many as both for the centre.
_MIN_ROUND_CALLS = 12
# At worst about every fourth step bisects, and 50 halvings nearly exhaust a double's digits.
_MAX_STEPS = 200
# Noise that fires in 1% of calls then goes unseen in under 1% of runs.
_MIN_REPEATS = 500
# Each wing's share of a round's calls, and the signal-to-noise ratio of the slope it gives. Wide
# wings are lost to the estimate, so they get few; near ones join it, and check the slope there.
_WIDE_WINGS = 0.05, 6.0
_NEAR_WINGS = 0.15, 4.0


class Search:
    """One search, spending at most `calls` unless the simulator turns out to have no noise.

    After `run`, the attributes say what was learnt: `variance` of the noise at the root (0 when
    there is none), `slope` from the wings, and `bounds`, the slope bounds widened to fit the data.
    """

    def __init__(self, simulator: Simulator, terrain: Terrain, calls: int) -> None:
        self.simulator, self.terrain, self.calls = simulator, terrain, calls
        self.bounds = terrain.slope_bounds
        self.size = max(min(32, calls // 25), 4, calls // 200)
        self.point = clip(terrain.mean, terrain.support)
        self.gain = math.sqrt(self.bounds[0]) * math.sqrt(self.bounds[1])
        self.variance = 0.0
        self.slope = Slope(self.gain, math.inf)
        self.triples: list[Triple] = []
        self.settled: list[Batch] = []

    def run(self) -> Root:
        batch = self._locate()
        self.settled = [batch]
        self._admit_measured_slopes()
        if self.variance == 0 == batch.residual and self.simulator.remaining:
            # A mean that stays at the threshold has no single root; the slope check reports it.
            beyond = batch.point + 1e-3 * min(self.terrain.sd, 1 + abs(batch.point))
            self.simulator.sample([clip(beyond, self.terrain.support)], [1])
        if self.variance == 0 or self._beyond_support(batch):
            return self._extrapolate(batch)
        self._probe(batch)
        self._refine()
        return self._conclude()

    def wings(self, centre: float, count: int, signal: float) -> tuple[float, float]:
        """Two points whose batches of `count` calls give the slope to one part in `signal`."""
        reach = signal * math.sqrt(self.variance / (2 * count)) / self.gain
        reach = max(reach, ROUNDING * abs(centre))
        support = self.terrain.support
        return clip(centre - reach, support), clip(centre + reach, support)

    def judge_slope(self, calls: int) -> LocalSlope:
        """The slope at the root, for an estimate that rests on so many calls."""
        if not self.bounds[0] <= self.slope.value <= self.bounds[1]:
            self._admit_measured_slopes()
        first = self.simulator.batches[0]
        return local_slope(
            self.slope,
            self.triples,
            self.variance,
            overall=secant(first, self.triples[-1].centre, max(self.variance, first.variance)),
            coarseness=math.sqrt(self.variance / calls) / (self.terrain.sd or math.inf),
            bounds=self.bounds,
        )

    def _locate(self) -> Batch:
        """Take safeguarded secant steps until a batch's mean is within its noise of the root."""
        simulator, low, high = self.simulator, -math.inf, math.inf
        previous, widths = None, [math.inf, math.inf]
        for step in range(_MAX_STEPS):
            (batch,) = simulator.sample([self.point], [self.size])
            if step == 0 and batch.variance == 0:
                batch = self._repeat(batch, self.size)
            last = step == _MAX_STEPS - 1 or high - low <= ROUNDING * abs(self.point)
            if batch.variance == 0 == self.variance and (last or self._stops_at(batch)):
                # Constant replies do not prove that there is no noise: it may fire seldom.
                batch = self._repeat(batch, max(self.calls // 10, _MIN_REPEATS))
            if batch.variance > 0 == self.variance:
                low, high, last = -math.inf, math.inf, False
            self.variance = max(batch.variance, self.variance / 2)
            if previous is not None and previous.point != batch.point:
                self._follow(secant(previous, batch, self.variance))
            if last or self._stops_at(batch):
                break
            if abs(batch.residual) > SURE * self._noise(batch):
                low, high = (low, batch.point) if batch.residual > 0 else (batch.point, high)
            point = batch.point - batch.residual / self.gain
            widths.append(high - low)
            stalled = len(widths) > 4 and widths[-1] > widths[-4] / 2 and self.variance == 0
            if high - low < math.inf and (stalled or not low < point < high):
                point = (low + high) / 2
            self.point, previous = clip(point, self.terrain.support), batch
        return batch

    def _stops_at(self, batch: Batch) -> bool:
        simulator = self.simulator
        rounding = ROUNDING * (abs(simulator.threshold) + self.gain * abs(batch.point))
        if self.variance == 0:
            spent = simulator.remaining < self.size
        else:
            spent = simulator.calls + self.size > self.calls // 3
        close = abs(batch.residual) <= 2 * self._noise(batch) + rounding
        return close or spent or self._beyond_support(batch)

    def _repeat(self, batch: Batch, count: int) -> Batch:
        """Call again where all replies were equal, keeping some calls in case of noise."""
        count = min(count, 3 * self.simulator.remaining // 4)
        if count < 2:
            return batch
        (again,) = self.simulator.sample([batch.point], [count])
        size = abs(batch.residual) + abs(self.simulator.threshold)
        if again.variance == 0 and abs(again.residual - batch.residual) <= 8 * ROUNDING * size:
            return replace(batch, count=batch.count + count)
        # Two small constant batches can differ by chance when the noise takes few values.
        if again.variance == 0 and self.simulator.vectorized and batch.count + count >= 32:
            raise SimulatorError(
                f"simulator gave every point of an array the same noise at x = {batch.point!r}; "
                "draw it for each point, as in rng.normal(size=x.shape)."
            )
        return merge(batch, again)

    def _follow(self, slope: Slope) -> None:
        """Step by a newly measured slope, but never by one that is lost in its own noise."""
        if slope.stderr < math.inf:
            if not self.bounds[0] <= slope.value <= self.bounds[1]:
                self._admit_measured_slopes()
            self.gain = clip(max(slope.value, min(slope.stderr, self.gain)), self.bounds)

    def _admit_measured_slopes(self) -> None:
        found = contradiction(self.simulator, self.bounds, recent=24)
        if found is not None and found.slope > 0:
            least, most = self.bounds
            # Limited, so that a mean that levels off cannot send the search to infinity.
            floor = 1e-6 * self.terrain.slope_bounds[0]
            self.bounds = max(min(least, found.slope / 2), floor), max(most, 2 * found.slope)

    def _noise(self, batch: Batch) -> float:
        return math.sqrt(self.variance / batch.count)

    def _beyond_support(self, batch: Batch) -> bool:
        edge = self.terrain.support[batch.residual < 0]
        return batch.point == edge and abs(batch.residual) > 2 * SURE * self._noise(batch)

    def _extrapolate(self, batch: Batch) -> Root:
        """The root from one batch and the slope bounds."""
        margin = critical_value([batch]) * self._noise(batch)
        margin += 4 * ROUNDING * (abs(self.simulator.threshold) + self.gain * abs(batch.point))
        low, high = enclose([batch], margin, self.bounds)
        return Root(clip(batch.point - batch.residual / self.gain, (low, high)), low, high)

    def _probe(self, centre: Batch) -> None:
        """Widen a pair of wings until the slope between them stands clear of the noise."""
        simulator, signal = self.simulator, 6 * math.sqrt(2)
        while simulator.calls + 2 * self.size <= self.calls // 2:
            points = self.wings(centre.point, self.size, signal)
            left, right = simulator.sample(points, [self.size] * 2)
            self.variance = pooled_variance([left, centre, right]) or self.variance
            slope = secant(left, right, self.variance)
            self._follow(slope)
            if slope.value > SURE * slope.stderr or points == self.terrain.support:
                break
            signal = 8.0
        self.point = clip(centre.point - centre.residual / self.gain, self.terrain.support)

    def _refine(self) -> None:
        """Spend the rest in rounds that double, each centred on the estimate so far."""
        simulator = self.simulator
        rest = self.calls - simulator.calls
        if rest < _MIN_ROUND_CALLS:
            rest = min(simulator.remaining, 2 * _MIN_ROUND_CALLS)
        rounds = int(clip(1 + math.log2(max(rest / _MIN_ROUND_CALLS, 1)), (1, _MAX_ROUNDS)))
        ends = [0] + [rest >> (rounds - 1 - j) for j in range(rounds)]
        for j in range(rounds if rest >= 6 else 0):
            calls = ends[j + 1] - ends[j]
            share, signal = _NEAR_WINGS if j == rounds - 1 else _WIDE_WINGS
            count = max(2, round(share * calls))
            left, right = self.wings(self.point, count, signal)
            batches = simulator.sample([left, self.point, right], [count, calls - 2 * count, count])
            self.triples.append(Triple(*batches))
            # The first centre may be far enough from the root for curvature to matter.
            self.settled = [triple.centre for triple in self.triples[j >= 2 :]]
            self.variance = pooled_variance(self.settled) or self.variance
            slopes = [triple.slope(self.variance) for triple in self.triples]
            self.slope = average(slopes, [1.5**i for i in range(j + 1)])
            self._follow(self.slope)
            point, residual, _ = centroid(self.settled)
            self.point = clip(point - residual / self.gain, self.terrain.support)

    def _conclude(self) -> Root:
        if not self.triples:
            return self._extrapolate(self.settled[0])
        slope = self.judge_slope(centroid(self.settled)[2])
        batches = self.settled
        if slope.straight:
            batches = [triple.centre for triple in self.triples]
        if not slope.bent:
            # Near wings join the estimate; wide ones would let curvature in.
            batches = [self.triples[-1].left, self.triples[-1].right, *batches]
        point, residual, count = centroid(batches)
        noise = math.sqrt(self.variance / count)
        margin = critical_value(batches) * noise
        value = point - residual / slope.value
        bottom, top = self.terrain.support
        if not bottom <= value <= top:
            low, high = enclose(self.settled, margin, self.bounds)
        elif slope.straight:
            spread = math.hypot(1, residual / noise * self.slope.stderr / slope.value)
            low, high = value - spread * margin / slope.low, value + spread * margin / slope.low
        else:
            low, high = enclose(batches, margin, (slope.low, slope.high))
        doubts = slope.doubts
        if abs(residual) > 4 * SURE * noise and bottom < self.point < top:
            doubts += (UNSETTLED,)
        return Root(clip(value, (low, high)), low, high, doubts)


def batched_search(simulator: Simulator, terrain: Terrain) -> Root:
    """The root, from the simulator's whole budget."""
    return Search(simulator, terrain, simulator.budget).run()
