"""Running a job over blocks, for a given `n` or until a given `rtol` is met.

Blocks depend on the job and on `n` alone and are pooled in order, so a seed gives the same bits
for any `workers`.
"""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from safestock._engine.budget import TooMuchWorkError
from safestock._engine.cached import cached_property
from safestock._engine.errors import warn
from safestock._engine.estimate import half_width
from safestock._engine.options import Options, block_seed
from safestock._engine.progress import LONG_RUNS, ProgressReport, is_long
from safestock._engine.results import estimates_in
from safestock._engine.workers import Crew, Workers, known_size, parallelism, shrinking_tasks
from safestock._kernels import LANES
from safestock._kernels.arrays import Seed
from safestock._kernels.interrupts import check_interrupt

# All times here are predicted from a job's size, never measured, so that runs can be repeated. A
# block is long beside Python's work on it, yet short enough to give a small run to several cores.
_BLOCK_SECONDS = 0.005
# A task must dwarf the cost of handing it over, which for an executor may mean pickles and a
# network. Longer ones would make the progress bar jump.
_THREAD_TASK_SECONDS = 0.1
_EXECUTOR_TASK_SECONDS = 1.0
# For one that does not tell. Too large a guess only makes the last tasks shorter.
_GUESSED_EXECUTOR_SIZE = 8
# About as long as one waits at a prompt. Work that was not asked for by size stops here and warns.
MAX_UNASKED_SECONDS = 30.0
# A run of over an hour is likelier a slip in `n` than a wish.
_MAX_WORKER_SECONDS = 3600.0

# A relative half-width below this foretells the work to within a factor of about two.
_TELLING_ERROR = 0.3
# A task keeps each block's sums until it ends, so tiny blocks must not pile up.
_MAX_BLOCKS_PER_TASK = 1024


class Tally(Protocol):
    """What a block returns, such as `Moments`."""

    def __add__(self, other: Self, /) -> Self: ...


Sums = TypeVar("Sums", bound=Tally)
Sums_co = TypeVar("Sums_co", bound=Tally, covariant=True)
Answer = TypeVar("Answer")


class Job(Protocol[Sums_co]):
    """A kernel with its inputs. It must pickle, and must not change when it runs."""

    @property
    def seconds_each(self) -> float:
        """Roughly what one unit of `n` costs on one core."""

    @property
    def block_size(self) -> int:
        """The most units in one block."""

    def __call__(self, seed: Seed, count: int, /) -> Sums_co:
        """Simulate one block of `count` units."""


def block_size_for(seconds_each: float, *, least: int = LANES, most: int = 1 << 16) -> int:
    """A power of two that takes a few milliseconds, within the limits given."""
    return min(max(1 << max(round(math.log2(_BLOCK_SECONDS / seconds_each)), 0), least), most)


def relative_error(answer: object, floor: Any = 0.0) -> float:
    """The largest half-width in the answer, as a share of its value or of `floor` if more."""
    worst = 0.0
    for estimate in estimates_in(answer):
        reach = np.atleast_1d(half_width(estimate))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            shares = np.where(reach > 0, reach / np.maximum(np.abs(estimate.value), floor), 0)
        worst = max(worst, shares.max())
    return float(worst)


def settling_error(strict: float, lenient: float, aim: float, spent: float) -> float:
    """The error by which a run stops at `strict` accuracy, or at `lenient` if it runs long.

    `spent` is the work done, as a share of what one would wait for.
    """
    return max(lenient, min(strict, aim / math.sqrt(spent)))


def simulate(
    job: Job[Sums],
    summarise: Callable[[Sums, int], Answer],
    options: Options,
    *,
    # Gives the variance of normal replications to about 4%.
    pilot: int = 1024,
    error: Callable[[Answer], float] = relative_error,
) -> Answer:
    """Run `job` and return ``summarise(pooled sums, n)``.

    Without ``options.n`` the run starts with `pilot` units and grows until ``error(answer)`` is
    within ``options.rtol``, or warns once it has used the cap.
    """
    n = options.n or pilot
    _refuse_if_too_long(job, n, options)
    key = options.draw_key()
    if options.n and n <= job.block_size and not options.progress:
        return summarise(job(block_seed(key, 0), n), n)

    rtol = options.rtol or options.aim
    cap = max(int(MAX_UNASKED_SECONDS / options.runs / job.seconds_each), pilot)
    with (
        ProgressReport(options.progress) as report,
        Crew(_Blocks(job, key), options.workers) as crew,
    ):
        run = _Run(job, crew, options.workers, report)
        while True:
            answer = summarise(run.extend_to(n), n)
            if options.n or (reached := error(answer)) <= rtol:
                return answer
            if n >= cap:
                break
            if reached < _TELLING_ERROR:
                run.expect(min(n * (reached / rtol) ** 2, cap))
            # A pilot's variance is rough, so growth is limited and checked again.
            growth = min(1.1 * min(reached / rtol, 10) ** 2, 16)
            n = min(math.ceil(n * max(growth, 1.25)), cap)
    warn(
        f"stopped at the cap of n={n:,} with a relative half-width of {reached:.3g}, "
        f"above rtol={rtol:g}; pass a larger n to go further, or use another method"
    )
    return answer


def _refuse_if_too_long(job: Job[Any], n: int, options: Options) -> None:
    seconds = job.seconds_each * n * options.runs
    if (
        seconds > _MAX_WORKER_SECONDS
        and seconds / parallelism(options.workers) > _MAX_WORKER_SECONDS
    ):
        raise TooMuchWorkError(
            f"simulating n={n:,} would take about {seconds / 3600:.2g} hours on one core, and the "
            "limit is one hour per worker; lower n, add workers, or use a deterministic method"
        )


class _Task(NamedTuple):
    """Some of the blocks that share a round's `units` evenly, and follow `first` others."""

    blocks: range
    first: int
    count_in_round: int
    units: int


@dataclass(frozen=True)
class _Blocks(Generic[Sums]):
    job: Job[Sums]
    key: tuple[int, int]

    def __call__(self, task: _Task) -> list[tuple[int, Sums]]:
        done = []
        least, larger = divmod(task.units, task.count_in_round)
        for block in task.blocks:
            check_interrupt()
            size = least + (block < larger)
            done.append((size, self.job(block_seed(self.key, task.first + block), size)))
        return done


class _Run(Generic[Sums]):
    def __init__(
        self,
        job: Job[Sums],
        crew: Crew[_Task, list[tuple[int, Sums]]],
        workers: Workers,
        report: ProgressReport,
    ) -> None:
        self.job, self.crew, self.workers, self.report = job, crew, workers, report
        self.pooled: Sums | None = None
        self.units = self.blocks = 0

    @cached_property
    def at_once(self) -> int:
        return known_size(self.workers) or _GUESSED_EXECUTOR_SIZE

    def expect(self, n: float) -> None:
        if is_long(LONG_RUNS * (seconds := self.job.seconds_each * (n - self.units))):
            self.report.expect(seconds / self.at_once, "this simulation")

    def extend_to(self, n: int) -> Sums:
        self.expect(n)
        units, first = n - self.units, self.blocks
        count = -(-units // self.job.block_size)
        if 1 < count < units:  # three long blocks would take two workers as long as four
            count += count % 2
        self.blocks += count
        done: Iterable[list[tuple[int, Sums]]]
        if count == 1:
            done = [self.crew.do_here(_Task(range(1), first, 1, units))]
        else:
            remote = isinstance(self.workers, Executor)
            seconds = _EXECUTOR_TASK_SECONDS if remote else _THREAD_TASK_SECONDS
            fitting = int(seconds / (self.job.seconds_each * self.job.block_size))
            tasks = shrinking_tasks(count, lambda: min(fitting, _MAX_BLOCKS_PER_TASK), self.at_once)
            done = self.crew.map(_Task(blocks, first, count, units) for blocks in tasks)
        for task in done:
            for size, sums in task:
                self.pooled = sums if self.pooled is None else self.pooled + sums
                self.units += size
            self.report(self.units, n)
        assert self.pooled is not None
        return self.pooled
