"""How long a simulation goes on where neither `n` nor `rtol` was given."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from safestock._engine import DEFAULT_RTOL, Job, Moments, Options, settling_error, simulate, warn
from safestock._engine.budget import PATIENCE_SECONDS, ROUGHNESS

Answer = TypeVar("Answer")


class Patience(NamedTuple):
    """A run seeks `fine` for `seconds`, then settles for `rough`, and ends at `most_seconds`.

    The first two are relative errors. The times are predicted, so that runs repeat.
    """

    fine: float
    rough: float
    seconds: float
    most_seconds: float

    def periods(self, n: float, seconds_each: float) -> float:
        """Return the periods to run, where `n` would give the fine accuracy."""
        spent = max(n, 1) * seconds_each / max(self.seconds, seconds_each)
        share = settling_error(1.0, self.fine / self.rough, 1.0, spent) ** 2
        return min(share * n, self.most_seconds / seconds_each)

    def shortfall(self, error: float, n: int, seconds_each: float) -> float:
        """Return the error that makes `simulate` go on to `periods`, where `n` gave `error`."""
        wanted = self.periods(n * min(error / self.fine, 1e100) ** 2, seconds_each)
        return self.fine * math.sqrt(wanted / n)


# For several measures at once. One that is asked for by itself is worth the engine's full wait.
FOR_VALUES = Patience(DEFAULT_RTOL, ROUGHNESS * DEFAULT_RTOL, PATIENCE_SECONDS, 3.0)
# A gradient points the way, and one that is 5% off points as well.
FOR_GRADIENTS = Patience(DEFAULT_RTOL, 5 * DEFAULT_RTOL, 0.25, 3.0)


def simulate_patiently(
    job: Job[Moments],
    summarise: Callable[[Moments, int], Answer],
    options: Options,
    pilot: int,
    error: Callable[[Answer], float],
    patience: Patience,
) -> Answer:
    """`simulate`, which by default warns if it ends short of the rough accuracy."""
    if options.n or options.rtol:
        return simulate(job, summarise, options, pilot=pilot, error=error)

    def counted(moments: Moments, n: int) -> tuple[Answer, int]:
        return summarise(moments, n), n

    def shortfall(found: tuple[Answer, int]) -> float:
        return patience.shortfall(error(found[0]), found[1], job.seconds_each)

    answer, n = simulate(job, counted, options, pilot=pilot, error=shortfall)
    is_capped = n >= 0.99 * patience.most_seconds / job.seconds_each
    if is_capped and (reached := error(answer)) > patience.rough:
        warn(
            f"stopped at the default cap of n={n:,} with a relative half-width of {reached:.2g}, "
            f"above {patience.rough:g}; pass rtol or a larger n to go further"
        )
    return answer
