"""A question as the methods take it: linear combinations of a few kinds of reading.

Measures, curves and finite differences are all such combinations, so each method has one entry.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from safestock._common import Answer
from safestock._engine import Estimate, FloatArray, Options, cached_property, half_width
from safestock._kernels.arrays import IndexArray
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.network import Network

# With Y a stage's shortfall and x a level: P(Y > x), P(Y + D > x), E(Y - x)+, and the demand
# that finds no stock, as a share of mean demand. The mean shortfall is the backlog at level 0.
Kind: TypeAlias = Literal["stockout", "miss", "backlog", "unfilled"]

# Each service measure is constant + sign * reading.
SERVICE: dict[str, tuple[Kind, int, int]] = {
    "stockout_probability": ("stockout", 0, 1),
    "in_stock_probability": ("miss", 1, -1),
    "backlog": ("backlog", 0, 1),
    "fill_rate": ("unfilled", 1, -1),
    "unfilled_fraction": ("unfilled", 0, 1),
}
VECTORS = ("mean_shortfall", "mean_stock", "on_hand")
MEASURES = (*SERVICE, "cost", *VECTORS)


class Variant:
    """A network, or a small change to one."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._boundaries: dict[int, Boundary] = {}

    def level(self, stage: int) -> float:
        return float(self.network.levels[stage])

    def out_of_reach(self, stage: int) -> float:
        """How far the stage's nominal level is above a supplier's, and so above `level`."""
        return 0.0

    def boundary(self, stage: int) -> Boundary:
        if stage not in self._boundaries:
            self._boundaries[stage] = self._build_boundary(stage)
        return self._boundaries[stage]

    def _build_boundary(self, stage: int) -> Boundary:
        return self.network.boundary_of(stage)

    def identity(self, stage: int) -> object:
        """Equal for two variants in which the stage's shortfall has the same law."""
        if not self.network.is_random:
            return self.boundary(stage)
        part = self.network.upstream(stage)
        return part.gaps[1:].tobytes(), part.capacities.tobytes()


class Reading(NamedTuple):
    kind: Kind
    stage: int
    level: float
    variant: Variant
    is_mean: bool = False  # a mean shortfall, whose level stays 0 in every variant


class Request:
    """Outputs of the given shape, each a constant plus multiples of readings."""

    def __init__(self, network: Network, shape: tuple[int, ...] = ()) -> None:
        self.network, self.shape, self.base = network, shape, Variant(network)
        self.constants = np.zeros(math.prod(shape))
        self.constant_sizes = np.zeros(len(self.constants))  # which set their rounding error
        self.limits = np.empty((len(self.constants), 2))
        self.limits[:] = -math.inf, math.inf
        self.readings: list[Reading] = []
        self.error: Callable[[Estimate[Any], Any, Any], float] = self._worst_share
        # Unless an accuracy is asked for, a small output is judged as if it were this large, but
        # a shortage as at most `leeway` times as large as it is.
        self.floors = np.zeros(len(self.constants))
        self.leeway = np.full(len(self.constants), math.inf)
        # And its error may be so many times as large, where the default would take seconds.
        self.roughness = np.ones(len(self.constants))
        self.is_curve = False
        self.bias = 0.0  # of a finite difference, as a share of the value
        # In a difference between variants: how far their levels and their capacities are apart.
        self.shifts = np.full((2, len(self.constants)), math.inf)
        self.unwatched: list[int] = []  # outputs to which rtol does not apply
        self.parts: dict[str, Any] = {}  # where each measure is among the outputs
        self.gradient_parts: dict[str, Any] = {}
        self._columns: dict[object, int] = {}
        self._terms: dict[tuple[int, int], float] = {}

    def add(self, output: int, factor: float, reading: Reading) -> None:
        key = *reading[:3], reading.is_mean, reading.variant.identity(reading.stage)
        if key not in self._columns:
            self._columns[key] = len(self.readings)
            self.readings.append(reading)
        term = output, self._columns[key]
        total = self._terms.get(term, 0.0) + factor
        self._terms[term] = total if abs(total) > 1e-13 * abs(factor) else 0.0

    def add_measure(
        self, output: int, measure: str, variant: Variant, factor: float = 1.0, stage: int = 0
    ) -> None:
        """Add a multiple of a measure, or of its entry for one stage, to an output.

        The 1 of a complement is left to `ask`: in a difference it would only add rounding.
        """
        network = self.network
        if measure in SERVICE:
            kind, _, sign = SERVICE[measure]
            self.add(output, factor * sign, Reading(kind, 0, variant.level(0), variant))
        elif measure == "mean_shortfall":
            self.add(output, factor, Reading("backlog", stage, 0.0, variant, is_mean=True))
            self._add_constant(output, factor * variant.out_of_reach(stage))
        elif measure in VECTORS:
            self._add_net_stock(output, stage, variant, factor)
            if stage == 0:
                self.add_measure(output, "backlog", variant, factor)
            else:
                fed = network.parents[stage]
                self._add_net_stock(output, fed, variant, -factor)
                self._add_constant(output, -factor * network.lead_times[fed] * network.demand.mean)
        else:
            holding = costs_of(network)
            for each, cost in enumerate(holding.tolist()):
                self._add_net_stock(output, each, variant, factor * cost)
            penalty = (network.shortage_cost or 0) + holding.sum()
            self.add_measure(output, "backlog", variant, factor * penalty)

    def _add_constant(self, output: int, constant: float) -> None:
        if constant:
            self.constants[output] += constant
            self.constant_sizes[output] += abs(constant)

    def _add_net_stock(self, output: int, stage: int, variant: Variant, factor: float) -> None:
        self._add_constant(output, factor * variant.level(stage))
        self.add(output, -factor, Reading("backlog", stage, 0.0, variant, is_mean=True))

    def ask(
        self, output: int, measure: str, stage: int = 0, variant: Variant | None = None
    ) -> None:
        """Make an output one measure."""
        self.add_measure(output, measure, variant or self.base, stage=stage)
        self._add_constant(output, SERVICE[measure][1] if measure in SERVICE else 0)
        is_share = measure in SERVICE and measure != "backlog"
        self.limits[output] = (-math.inf if measure == "cost" else 0), (1 if is_share else math.inf)

    @cached_property
    def terms(self) -> tuple[IndexArray, IndexArray, FloatArray]:
        """The output, the reading and the factor of each term; fixed once it is read."""
        terms = np.array([(*key, factor) for key, factor in self._terms.items() if factor])
        outputs, readings, factors = terms.reshape(-1, 3).T
        return outputs.astype(np.intp), readings.astype(np.intp), factors

    def combine(self, values: FloatArray, *, absolute: bool = False) -> FloatArray:
        """The outputs for these values of the readings, without the constants."""
        outputs, readings, factors = self.terms
        weights = (np.abs(factors) if absolute else factors) * values[readings]
        return np.asarray(np.bincount(outputs, weights, len(self.constants)), dtype=np.float64)

    def finish(self, estimate: Estimate[FloatArray]) -> Estimate[Any]:
        """An estimate of `combine`'s outputs, with the constants, limits and shape applied."""
        parts = np.array([estimate.value, estimate.low, estimate.high]) + self.constants
        parts = np.minimum(np.maximum(parts, self.limits[:, 0]), self.limits[:, 1])
        value, low, high = parts.reshape(3, *self.shape)
        stderr = estimate.stderr.reshape(self.shape)
        plain: Any = np.asarray if self.shape else float
        return Estimate(
            plain(value), plain(stderr), plain(low), plain(high), estimate.n, estimate.method
        )

    def answer(self, found: Estimate[Any]) -> Answer:
        """What `finish` returned, by measure. A part of None is the whole."""
        values, gradients = (
            {measure: found if part is None else found[part] for measure, part in parts.items()}
            for parts in (self.parts, self.gradient_parts)
        )
        return Answer(values, gradients)

    def error_under(self, options: Options) -> Callable[[Estimate[Any]], float]:
        """The relative error that is compared with `rtol`."""
        return lambda estimate: self.error(estimate, 0.0 if options.rtol else self.floors, 1.0)

    def _worst_share(self, estimate: Estimate[Any], floors: Any, roughness: Any) -> float:
        """A service level is judged against the smaller of itself and its complement."""
        value, reach = np.ravel(estimate.value), np.ravel(half_width(estimate)).copy()
        reach[self.unwatched] = 0
        is_service = self.constants == self.limits[:, 1]
        # Nearer to 1 than this, the complement has no digits left.
        shortage = np.where(is_service, np.maximum(1 - value, 1e-13), np.abs(value))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            size = np.maximum(roughness * shortage, np.fmin(floors, self.leeway * shortage))
            served = np.maximum(roughness * value, floors)
            size = np.where(is_service, np.minimum(size, served), size)
            return float(np.where(reach > 1e-300, reach / size, 0).max())


Reader: TypeAlias = Callable[[Options], Estimate[Any]]


def shortage_in(network: Network, measure: str, value: float) -> tuple[float, float]:
    """The reading behind a service measure's value, and the unit in which it is a share."""
    kind, whole, sign = SERVICE[measure]
    return sign * (value - whole), network.demand.mean if kind == "backlog" else 1.0


def costs_of(network: Network) -> FloatArray:
    if network.holding_costs is None:
        raise ValueError("this needs costs: give each stage a holding_cost, and a shortage_cost")
    return network.holding_costs


class Shifted(Variant):
    """Every level moved by the same amount, so that the first is `first`."""

    def __init__(self, base: Variant, first: float) -> None:
        self.network, self._base, self._first = base.network, base, first

    def level(self, stage: int) -> float:
        return self._base.level(stage) - self._base.level(0) + self._first

    def boundary(self, stage: int) -> Boundary:
        return self._base.boundary(stage)
