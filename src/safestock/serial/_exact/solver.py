"""The deterministic method: which discretisation to use, and how far to trust it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from safestock._common.refinement import refinements, warn_of_rough_grid
from safestock._engine import (
    DEFAULT_RTOL,
    Budget,
    Estimate,
    FloatArray,
    TooMuchWorkError,
    beyond_exact,
    exact_estimate,
)
from safestock.laws import Discrete
from safestock.laws._internal import atoms, is_listable
from safestock.serial._exact.discretisations import (
    EXCESS,
    TAIL,
    Chain,
    Grid,
    Lattice,
    Phases,
    Reader,
    phase_length,
)
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Reading, Request

# Asked for by name, the method may take as long as one would wait with no sign of progress.
_MAX_SECONDS = 60.0
# Probabilities are dropped below a floor, which is lowered until every answer is well above it. The
# first serves answers down to 1e-15, and each next about doubles the length of a tail.
_FLOORS = (1e-28, 1e-60, 1e-140, 1e-290)
# What is dropped counts as 1,000 floors in the error, which this keeps to 1e-10 of the answer.
_FLOOR_MARGIN = 1e13
# Direct convolutions keep a relative error of about 1e-12, however small the value.
_ROUNDING = 2e-12
# Cells of capacity times cells of demand. The ladder heights cost up to 40 times this: 5 seconds.
_MAX_LATTICE_AREA = 4e8
# Two lattices around a capacity that fits none only enclose the answer, so they get a hundredth.
_MAX_BRACKET_AREA = 4e6
# The grid begun within this time may cost four times the last, which makes about a second in all.
_REFINING_SECONDS = 0.25
# A lower floor only adds digits to values under 1e-15, so it does not get the whole budget.
_TINY_VALUE_SECONDS = 1.5
# Each value costs a call or two in every reading, so this many cost about 0.1 seconds.
_MAX_CAPACITY_ATOMS = 2000


def why_not_exact(network: Network) -> str | None:
    if network.is_random:
        law = network.capacity_laws[0]
        if len(network) > 1 or law is None or not law.is_discrete:
            return "with a random capacity it needs a single stage and a discrete capacity"
        if not is_listable(law) or len(atoms(law, 1e-300)[0]) > _MAX_CAPACITY_ATOMS:
            return f"a random capacity may have at most {_MAX_CAPACITY_ATOMS} values"
    return None


class Solver:
    """Answers requests about one network, keeping its shortfall laws from one to the next.

    Given `seconds`, it gives way to simulation, by TooMuchWorkError, where it is slow or rough.
    """

    def __init__(
        self,
        network: Network,
        rtol: float | None = None,
        seconds: float | None = None,
        headroom: float = 1.0,
    ) -> None:
        if reason := why_not_exact(network):
            raise ValueError(f"method 'exact' does not apply: {reason}; use method='simulation'")
        if math.isinf(network.demand.variance) and network.mean_capacities.min() < math.inf:
            raise ValueError(
                f"demand {network.demand!r} has infinite variance, so under a capacity its mean "
                "backlog is infinite; use a law with a lighter tail"
            )
        self.network, self.rtol, self.headroom = network, rtol, headroom
        self.budget, self.gives_way = Budget(seconds or _MAX_SECONDS), seconds is not None
        law = network.capacity_laws[0]
        self.capacity = None if law is None else Discrete(*atoms(law, 1e-300))
        self.floor, self.reach, self.finest = _FLOORS[0], -1.0, 2
        self.started, self.roughness, self.warned = 0.0, 0.0, False
        self._chains: dict[object, Chain] = {}
        self._readers: dict[object, tuple[Reader, Reader]] = {}

    def solve(self, request: Request) -> Estimate[Any]:
        spread = self.network.spread
        scales = np.array([spread if r.kind == "backlog" else 1 for r in request.readings])
        never_short = [_is_never_short(reading) for reading in request.readings]
        values, error = self._discretise(request)
        floor = self.floor
        while (
            least := (values / scales + never_short).min()
        ) < floor * _FLOOR_MARGIN and floor > _FLOORS[-1]:
            self.floor = next((f for f in _FLOORS if f * _FLOOR_MARGIN <= least), _FLOORS[-1])
            self.reach = -1.0
            limit, self.budget.seconds = (
                self.budget.seconds,
                self.budget.spent + _TINY_VALUE_SECONDS,
            )
            try:
                values, error = self._discretise(request)
                floor = self.floor
            except TooMuchWorkError:  # the answer stands, with the floor in its error
                self.floor, self.reach = floor, -1.0
                break
            finally:
                self.budget.seconds = limit
        if self.roughness > (self.rtol or DEFAULT_RTOL) and not self.warned:
            if self.gives_way:
                raise TooMuchWorkError("simulation would be more accurate")
            self.warned = True
            warn_of_rough_grid(self.roughness)
        # A share within rounding of 1 has a complement that is all noise.
        is_share = np.array([reading.kind != "backlog" for reading in request.readings])
        values[is_share & (values > 1 - _ROUNDING / 100)] = 1.0
        error += request.combine(
            _ROUNDING * values + 1e3 * floor * scales * np.logical_not(never_short), absolute=True
        )
        error += 4e-16 * request.constant_sizes
        return request.finish(exact_estimate(request.combine(values), error, "exact"))

    def _discretise(self, request: Request) -> tuple[FloatArray, FloatArray]:
        """The readings, and the error of the outputs."""
        network = self.network
        boundaries = [self._trimmed(r.variant.boundary(r.stage)) for r in request.readings]
        pairs = zip(request.readings, boundaries, strict=True)
        reach = max(r.level + b.heights[-1] + self._largest_rise(b) for r, b in pairs)
        if reach > self.reach:
            self.reach, self.finest, self.started = reach * self.headroom, 2, self.budget.spent
            self._chains.clear()
            self._readers.clear()

        def read(choose: Callable[[float], tuple[Chain, float]]) -> FloatArray:
            return self._read(request, boundaries, choose)

        no_error = np.zeros(len(request.constants))
        if (length := phase_length(network.demand)) is not None:
            return read(lambda slope: (self._chain(Phases, length), slope)), no_error
        slopes = {boundary.slope for boundary in boundaries}
        if network.step is None or not all(map(self._fits_lattice, slopes)):
            return self._extrapolate(request, read)
        lattices = {slope: self._lattices_around(slope) for slope in slopes}
        worse = read(lambda slope: lattices[slope][0])
        if all(below[1] == above[1] for below, above in lattices.values()):
            return worse, no_error
        # Every reading falls as capacity rises, so the two enclose the truth.
        better = read(lambda slope: lattices[slope][1])
        self.roughness = _share(np.abs(worse - better) / 2, better)
        return (worse + better) / 2, request.combine(np.abs(worse - better) / 2, absolute=True)

    def _largest_rise(self, boundary: Boundary) -> float:
        if boundary.steps or math.isinf(boundary.slope):
            return 0.0
        return boundary.slope + (self.capacity.support[1] if self.capacity else 0)

    def _chain(self, kind: type[Chain], unit: float) -> Chain:
        if (kind, unit) not in self._chains:
            chain = kind(self.network.demand, unit, self.reach, self.floor, self.budget)
            if isinstance(chain, Grid) and (self.network.step or unit) < unit / 4:
                chain.demand_step = self.network.step or 0.0
            self._chains[kind, unit] = chain
        return self._chains[kind, unit]

    def _read(
        self,
        request: Request,
        boundaries: list[Boundary],
        choose: Callable[[float], tuple[Chain, float]],
    ) -> FloatArray:
        groups = defaultdict(list)
        for i, (reading, boundary) in enumerate(zip(request.readings, boundaries, strict=True)):
            groups[boundary, reading.kind].append(i)
        values = np.zeros(len(boundaries))
        for (boundary, kind), members in groups.items():
            chain, slope = choose(boundary.slope)
            key = id(chain), slope, boundary
            if key not in self._readers:
                rounded = boundary if slope == boundary.slope else replace(boundary, slope=slope)
                self._readers[key] = chain.readers(rounded, self.capacity)
            shortfall, with_demand = self._readers[key]
            levels = np.array([request.readings[i].level for i in members])
            if kind == "unfilled":
                unmet = with_demand(levels, EXCESS) - shortfall(levels, EXCESS)
                values[members] = np.maximum(unmet, 0) / self.network.demand.mean
            elif kind == "miss":
                values[members] = with_demand(levels, TAIL)
            else:
                values[members] = shortfall(levels, EXCESS if kind == "backlog" else TAIL)
        return values

    def _trimmed(self, boundary: Boundary) -> Boundary:
        """Leave out the periods so late that, by Chernoff's bound, nothing happens in them."""
        demand = self.network.demand
        # A short boundary is walked in about the time that it would take to bound it.
        if boundary.periods[-1] <= 64 or math.isinf(boundary.slope) or self.capacity:
            return boundary
        tilts = np.minimum(
            np.geomspace(1e-4, 100, 25) / self.network.spread, 0.9 * demand.tilt_limit
        )
        dip = -min(boundary.excess.min(), 0)
        horizon = boundary.periods[-1]
        for tilt in np.unique(tilts).tolist():
            if (rate := tilt * boundary.slope - demand.cumulant(tilt)) > 0:
                spare = tilt * dip - math.log(self.floor * -math.expm1(-rate))
                horizon = min(horizon, math.ceil(spare / rate))
        return boundary.cut(int(horizon))

    def _area(self, slope: float, unit: float) -> float:
        """Cells of capacity times cells of demand, which the ladder heights cost."""
        demand = self.network.demand
        width = min(demand.support[1] - demand.support[0], 40 * math.sqrt(demand.variance))
        return max(min(slope, width), self.network.spread) * (width + unit) / unit**2

    def _fits_lattice(self, slope: float) -> bool:
        step = self.network.step
        if self.capacity is not None:
            step = self.network.lattice_with(self.capacity.values + slope - self.capacity.mean)
        return step is not None and self._area(slope, step) <= _MAX_LATTICE_AREA

    def _lattices_around(self, slope: float) -> tuple[tuple[Chain, float], tuple[Chain, float]]:
        """Lattices for the nearest slopes, below and above, that are simple fractions of a step."""
        network = self.network
        assert network.step is not None
        if self.capacity is not None:
            unit = network.lattice_with(self.capacity.values + slope - self.capacity.mean)
            return ((self._chain(Lattice, unit or network.step), slope),) * 2
        if math.isinf(slope) or network.demand.sf(slope) <= self.floor:
            return ((self._chain(Lattice, network.step), slope),) * 2
        area, ratio = self._area(slope, network.step), slope / network.step
        below, above = _fractions_around(ratio, min(int(math.sqrt(_MAX_LATTICE_AREA / area)), 1000))
        if below != above:
            below, above = _fractions_around(
                ratio, max(int(math.sqrt(_MAX_BRACKET_AREA / area)), 1)
            )
        if below * network.step <= network.demand.mean * (1 + 1e-9):
            raise beyond_exact(
                f"the capacity {slope:.12g} is too near mean demand, and too odd a fraction, "
                "unless it is rounded"
            )
        lower, upper = (
            (self._chain(Lattice, network.step / f.denominator), float(f) * network.step)
            for f in (below, above)
        )
        return lower, upper

    def _extrapolate(
        self, request: Request, read: Callable[[Callable[[float], tuple[Chain, float]]], FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """Halve the grid's step until two extrapolations to step 0 agree."""

        def on_grid(number: int) -> tuple[float, FloatArray]:
            chain = self._chain(Grid, self.network.spread / 2 ** (number + 2))
            return chain.unit, read(lambda slope: (chain, slope))

        patience = self.budget.seconds / 8 if self.rtol else _REFINING_SECONDS
        for best, change, correction, finest in refinements(
            on_grid, first=self.finest - 2, in_logs=True
        ):
            # The second term covers two extrapolations that agree by chance.
            changes, self.finest = (change, correction / 32), finest
            share = _share(np.abs(changes[0]) + np.abs(changes[1]), best)
            if share <= (self.rtol or 1e-6) or self.budget.spent - self.started > patience:
                break
        error = np.abs(request.combine(changes[0])) + np.abs(request.combine(changes[1]))
        # A grid blurs the jumps that likely values of demand put into a tail, alike at every step.
        if isinstance(demand := self.network.demand, Discrete):
            is_tail = np.array([r.kind in ("stockout", "miss") for r in request.readings])
            blur = float(demand.probs @ demand.probs) * is_tail * best
            error, share = error + request.combine(blur, absolute=True), share + _share(blur, best)
        self.roughness = share
        return best, error


def _is_never_short(reading: Reading) -> bool:
    boundary = reading.variant.boundary(reading.stage)
    at_once = math.isinf(boundary.slope) and not boundary.steps
    return at_once and reading.kind in ("stockout", "backlog")


def _share(error: FloatArray, values: FloatArray) -> float:
    """The worst relative error, of all values but those that vanish beside the others."""
    return float((error / np.maximum(values, max(1e-20 * values.max(), 1e-270))).max())


def _fractions_around(x: float, largest_denominator: int) -> tuple[Fraction, Fraction]:
    denominators = np.arange(1, largest_denominator + 1)
    scaled = x * denominators
    below, above = np.floor(scaled * (1 + 1e-13)), np.ceil(scaled * (1 - 1e-13))
    i, j = np.argmax(below / denominators), np.argmin(above / denominators)
    return Fraction(int(below[i]), int(i) + 1), Fraction(int(above[j]), int(j) + 1)
