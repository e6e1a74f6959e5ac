"""The gradient estimators of Fu and Hu, and of Vazquez-Abad and Cepeda-Jüneman, corrected."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Moments,
    Options,
    Seed,
    checks,
    simulate,
    warn,
)
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock._kernels.reorder import paths as path_kernels
from safestock.reorder._costs import BASICS
from safestock.reorder._density import SIDES, Side, critical_rates, warn_of_heavy_weights
from safestock.reorder._finite import finite_sensitivity
from safestock.reorder._gradient import needs_stock_density, pair_sensitivity
from safestock.reorder._method import Method
from safestock.reorder._packing import TOO_LONG_LIVED, warm_up
from safestock.reorder._paths import Paths, Walker
from safestock.reorder._results import Estimates
from safestock.reorder._setting import Case
from safestock.reorder._summaries import (
    CHANGES,
    PERIODS,
    SHIFTS,
    VALUES,
    WEIGHT,
    gradient_error,
    gradient_estimates,
    long_run_derivatives,
    value_estimates,
)

Differences = Literal["off_line", "parallel", "one_at_a_time", "single_path"]
_CYCLES = WEIGHT + 1
_BLOCK = 1 << 16


@dataclass(frozen=True)
class _PerturbationJob:
    """Each path gives the rate of critical events, and what one of them changes."""

    walker: Walker
    gap: float
    lead: int
    warm_up: int
    side: Side
    differences: Differences
    densities: bool
    max_lifetime: int
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        periods = -(-count // LANES)
        first, end = self.warm_up, self.warm_up + periods
        paths = self.walker.walk(seed, LANES, end + self.lead + 1)
        drawn = paths.drawn[:, first:end]
        room = np.where(drawn == 0, self.gap * (1 + 1e-13) + 1e-300, self.gap - drawn)
        rates = critical_rates(self.walker.demand, self.side, room, paths.lead[:, first:end] >= 0)
        sums = np.empty((_CYCLES + 2, LANES))
        sums[: 2 * BASICS] = self.walker.tally_rows(paths, first, end, self.densities).T
        changes = self._changes(seed, paths, rates)
        sums[CHANGES], sums[_CYCLES] = changes[:, :BASICS].T, changes[:, BASICS]
        sums[WEIGHT], sums[PERIODS] = rates.sum(axis=1), periods
        return Moments.of(sums)

    def _changes(self, seed: Seed, paths: Paths, rates: FloatArray) -> FloatArray:
        changes = np.zeros((LANES, BASICS + 1))
        demand, start = paths.demand[:, self.warm_up :].copy(), paths.drawn[:, self.warm_up].copy()
        if self.differences == "single_path":
            path_kernels.single_path(self.walker.packed, demand, rates, changes)
            return changes
        cycles = 0
        if self.differences == "off_line":  # as many cycles as periods, as in the paper
            demand, start, cycles = np.empty((LANES, 0)), np.zeros(LANES), rates.shape[1]
        scratch = np.empty(self.lead + 1 + 3 * (self.max_lifetime + 2))
        status = kernels.phantoms.run(
            self.walker.packed, seed, demand, start, cycles, self.differences == "parallel",
            self.max_lifetime, scratch, changes,
        )  # fmt: skip
        if status == TOO_LONG_LIVED:
            raise ValueError(
                f"a phantom outlived max_lifetime={self.max_lifetime:,} periods, and cutting it "
                'short would bias the gradient; raise max_lifetime, or use "exact" or '
                '"simulation", which do not wait for two paths to order together'
            )
        return changes


def _long_run_gradient(
    name: str,
    case: Case,
    measure: str,
    directions: FloatArray,
    options: Options,
    side: Side,
    differences: Differences,
    max_lifetime: int = 1,
) -> Estimate[FloatArray]:
    demand, lead = case.setting.demand, case.setting.supply.constant
    if lead is None:
        raise ValueError(
            f'method "{name}" is biased in the long run when lead times are random; '
            'use "exact" or "simulation"'
        )
    if (side == "left" and demand.cdf(case.gap) == 0 < demand.pdf(case.gap)) or (
        side == "right" and demand.sf(case.gap) == 0 < demand.pdf(demand.support[1])
    ):
        warn(
            f"order_up_to - reorder_point reaches an end of the range of {demand!r}, where "
            f'"{name}" has infinite variance; use a two-sided method'
        )
    warn_of_heavy_weights(demand, side, f'method "{name}"', '"exact" or "simulation"')
    variation = (case.setting.spread / demand.mean) ** 2
    life = case.cycle * (1 + min(case.cycle / variation, 1e3)) / 4
    seconds = 1e-7 + 2e-8 * (life if differences == "off_line" else 0)
    job = _PerturbationJob(
        Walker.of(case),
        case.gap,
        lead,
        warm_up(case),
        side,
        differences,
        needs_stock_density(case, [measure]),
        max_lifetime,
        seconds,
        max(_BLOCK, 4 * LANES * lead),
    )

    def derivatives(sums: Any) -> Any:
        means = sums / sums[PERIODS]
        if differences == "single_path":  # a demand of zero puts the order off once more
            narrowing = (means[WEIGHT] * means[VALUES] - means[CHANGES]) / demand.sf(0.0)
        else:
            narrowing = -means[WEIGHT] * sums[CHANGES] / sums[_CYCLES]
        return long_run_derivatives(directions, means[SHIFTS], narrowing)

    def summarise(moments: Moments, n: int) -> tuple[Estimates, Estimates]:
        if differences != "single_path" and moments.mean[_CYCLES] * moments.count < 2:
            raise ValueError(f"n={n} periods hold too few orders to start phantoms; raise n")
        return (
            value_estimates(case, [measure], moments, n, name),
            gradient_estimates(case, [measure], moments, derivatives, n, name),
        )

    pilot = LANES * max(256, 8 * round(min(case.cycle, 1e5)))
    answer = simulate(job, summarise, options, pilot=pilot, error=gradient_error(case, options))
    return answer[1][measure]


def _check_options(method: "SPA | Phantom") -> None:
    checks.choice("side", method.side, SIDES)
    lifetime = checks.whole("max_lifetime", method.max_lifetime, low=1, high=10**7)
    object.__setattr__(method, "max_lifetime", lifetime)


@dataclass(frozen=True)
class IPA(Method):
    """Infinitesimal perturbation analysis, (14) of Fu and Hu. It gives ``wrt="shift"`` only."""

    name: ClassVar[str] = "ipa"

    def gradient(
        self, case: Case, measure: str, directions: FloatArray, options: Options
    ) -> Estimate[FloatArray]:
        fixed_start = case.horizon and not isinstance(case.horizon.initial_stock, str)
        if fixed_start or np.any(directions[:, 0] != directions[:, 1]):
            raise ValueError(
                'method "ipa" is biased unless s, S and any initial stock all move together; '
                'pass wrt="shift", or use "simulation"'
            )
        arguments = case, [measure], directions, options, self.name
        if case.horizon:
            return finite_sensitivity(*arguments, "two_sided", inserted=False)[1][measure]
        return pair_sensitivity(*arguments, max_lifetime=1)[1][measure]


@dataclass(frozen=True)
class SPA(Method):
    """Smoothed perturbation analysis, with the difference process simulated off line.

    In the long run it needs a constant lead time, and runs as many cycles of the difference
    process as periods. With ``horizon=`` it takes any lead times, and its right side is (18) of
    Fu and Hu.

    Parameters
    ----------
    side : {"two_sided", "left", "right"}
        Whether critical events are sought in every period, or only in those without, or with,
        an order.
    max_lifetime : int, default 100,000
        The most periods in one cycle. Passing it is an error.
    """

    side: Side = "two_sided"
    _: KW_ONLY
    max_lifetime: int = 100_000

    def __post_init__(self) -> None:
        _check_options(self)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"spa_{self.side}"

    def gradient(
        self, case: Case, measure: str, directions: FloatArray, options: Options
    ) -> Estimate[FloatArray]:
        if case.horizon:
            arguments = case, [measure], directions, options, self.name, self.side
            return finite_sensitivity(*arguments, inserted=False)[1][measure]
        return _long_run_gradient(
            self.name, case, measure, directions, options, self.side, "off_line", self.max_lifetime
        )


@dataclass(frozen=True)
class Phantom(Method):
    """Smoothed perturbation analysis with phantoms that share the path's own demands.

    It needs a constant lead time. Phantoms alive at the end of a path are followed to their own.

    Parameters
    ----------
    side : {"two_sided", "left", "right"}
        As in `SPA`.
    parallel : bool, default True
        Whether every order starts a phantom, or only one that finds none alive.
    max_lifetime : int, default 100,000
        The most periods that a phantom may live. Passing it is an error.
    """

    name: ClassVar[str] = "phantom"

    side: Side = "two_sided"
    _: KW_ONLY
    parallel: bool = True
    max_lifetime: int = 100_000

    def __post_init__(self) -> None:
        _check_options(self)

    def gradient(
        self, case: Case, measure: str, directions: FloatArray, options: Options
    ) -> Estimate[FloatArray]:
        self._require_long_run(case)
        differences: Differences = "parallel" if self.parallel else "one_at_a_time"
        return _long_run_gradient(
            self.name, case, measure, directions, options, self.side, differences, self.max_lifetime
        )


@dataclass(frozen=True)
class FuHu(Method):
    """Fu and Hu's single-path estimator (22), for a constant lead time.

    With ``horizon=`` it is their (19), which takes any lead times.
    """

    name: ClassVar[str] = "fu_hu"

    def gradient(
        self, case: Case, measure: str, directions: FloatArray, options: Options
    ) -> Estimate[FloatArray]:
        if case.horizon:
            arguments = case, [measure], directions, options, self.name
            return finite_sensitivity(*arguments, "right", inserted=True)[1][measure]
        return _long_run_gradient(
            self.name, case, measure, directions, options, "right", "single_path"
        )
