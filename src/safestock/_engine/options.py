"""The options that every verb takes."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from safestock._engine import checks
from safestock._engine.progress import Progress
from safestock._engine.workers import Workers, check_workers
from safestock._kernels.arrays import Seed

Rng: TypeAlias = (
    "int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None"
)

# Two digits are enough to plan with, and each further one costs a simulation 100 times the work.
DEFAULT_RTOL = 0.01
# For `optimize`. Costs are flat near their least: 0.1% there is a few percent in the policy.
COST_RTOL = 1e-3


@dataclass(slots=True)
class Options:
    """A verb's options, checked. Treat it as frozen: that is left off because it is slow."""

    n: int | None = None
    rtol: float | None = None
    rng: Rng = None
    workers: Workers = 1
    progress: Progress = False
    key: tuple[int, int] | None = None
    runs: int = 1  # that share one call's limits on work
    aim: float = DEFAULT_RTOL  # stands in for an `rtol` that was not given

    def __post_init__(self) -> None:
        if self.n is not None:
            if self.rtol is not None:
                raise ValueError(f"give n or rtol, not both; got n={self.n}, rtol={self.rtol}")
            self.n = checks.whole("n", self.n, low=2)
        elif self.rtol is not None:
            self.rtol = checks.probability("rtol", self.rtol)
        check_workers(self.workers)
        if not isinstance(self.progress, bool | None) and not callable(self.progress):
            raise TypeError(
                f"progress must be True, False or a function of (done, total), "
                f"got {self.progress!r}"
            )

    def generator(self) -> "np.random.Generator":
        """The user's `rng` as a generator."""
        try:
            return np.random.default_rng(self.rng)
        except (TypeError, ValueError) as error:
            raise type(error)(
                "rng must be None, a non-negative whole number or a numpy.random.Generator, "
                f"got {self.rng!r}"
            ) from None

    def draw_key(self) -> tuple[int, int]:
        """The key from which all of a run's streams follow."""
        if self.key is not None:
            return self.key
        first, second = self.generator().bit_generator.random_raw(2).tolist()
        return first, second

    def pinned(self) -> "Options":
        """Options under which every run uses the same random numbers."""
        return replace(self, key=self.draw_key(), rng=None)

    def branch(self, number: int) -> "Options":
        """Pinned options whose numbers are independent of this key's and of other branches'."""
        first, second = self.draw_key()
        words = np.random.SeedSequence([first, second, number]).generate_state(2, np.uint64)
        return replace(self, key=(int(words[0]), int(words[1])), rng=None)

    def seed(self) -> Seed:
        """The seed for a kernel that runs once, outside `simulate`."""
        return block_seed(self.draw_key(), 0)


def block_seed(key: tuple[int, int], block: int) -> Seed:
    return np.array((*key, block), dtype=np.uint64)
