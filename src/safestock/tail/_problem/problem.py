"""A tail problem as its methods see it, and the checks on what they find."""

import math
from dataclasses import dataclass, replace
from typing import Any

from safestock._engine import Options, ProgressReport, warn
from safestock.tail._problem.compiled_simulator import CompiledSimulator, is_compiled
from safestock.tail._problem.simulator import Simulator
from safestock.tail._problem.slopes import contradiction
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Finding, RootSearch, Shift, Trial


@dataclass(frozen=True, eq=False)
class Problem:
    total: Sum
    shift: Shift
    observations: int
    threshold: float | tuple[float, ...]
    simulator: Any
    vectorized: bool
    slope_bounds: tuple[float, float] | None
    calls: int
    search: RootSearch  # for the methods that bring none of their own

    def start(self, options: Options, report: ProgressReport, root_only: bool = False) -> Trial:
        thresholds = self.threshold if isinstance(self.threshold, tuple) else (self.threshold,)
        generator, simulator = options.generator(), None
        options = replace(options, rng=generator).pinned()
        if self.simulator is not None:
            simulator = (CompiledSimulator if is_compiled(self.simulator) else Simulator)(
                self.simulator,
                vectorized=self.vectorized,
                threshold=thresholds[0],
                budget=self.calls,
                rng=generator,
                report=report,
            )
        bounds = self.slope_bounds or (1.0, 1.0)
        return Trial(
            self.total, self.shift, thresholds, simulator, bounds, options, self.search, root_only
        )

    def check_reach(self, finding: Finding, rtol: float) -> None:
        """Warn if errors that more samples cannot lessen are above `rtol` on their own."""
        given = {"calls": self.simulator, "observations": self.observations or None}
        limits = " or ".join(name for name, value in given.items() if value is not None)
        tails = [tail for tail in finding.log_tails if tail.value > -math.inf]
        reach = max((max(t.high - t.value, t.value - t.low) for t in tails), default=0.0)
        if limits and reach > math.hypot(rtol, rtol):
            warn(
                f"the probability has a relative half-width of {reach:.2g}, above rtol={rtol:g}, "
                f"which sets only the sampling; to narrow it give more {limits}"
            )

    def check_slopes(self, simulator: Simulator | None) -> None:
        if simulator is None or self.slope_bounds is None:
            return
        found = contradiction(simulator, self.slope_bounds)
        if found is not None:
            mend = "widen the bounds" if found.slope > 0 else "the mean must be increasing"
            warn(
                f"the simulator's mean has a slope of {found.slope:.3g} between x = "
                f"{found.left:.6g} and {found.right:.6g}, outside slope_bounds="
                f"{self.slope_bounds}, so the result may be wrong; {mend}"
            )
