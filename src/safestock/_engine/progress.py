"""The `progress` option, and the notice that a call will take long."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], object] | None

# Leaves room for both counts in 80 columns.
_BAR_WIDTH = 30
# Often enough to look alive, and seldom enough to cost nothing.
_REDRAW_SECONDS = 0.1
# After about this long in silence, one starts to wonder whether a call hangs.
_LONG_SECONDS = 3.0

_LOG = logging.getLogger("safestock")
_spoken_for: ContextVar[bool] = ContextVar("spoken_for", default=False)
# Within a search: the notices given so far.
_search: ContextVar[list[str] | None] = ContextVar("search", default=None)
# About so many of a search's runs are long, since those far from its target are left rough.
LONG_RUNS = 4


def is_long(seconds: float) -> bool:
    return seconds > _LONG_SECONDS


@contextmanager
def part_of_a_larger_call() -> Iterator[None]:
    """Leave it to the caller to say how long this thread's work will take."""
    token = _spoken_for.set(True)
    try:
        yield
    finally:
        _spoken_for.reset(token)


@contextmanager
def runs_of_one_search() -> Iterator[None]:
    """Let the first long run speak for all."""
    token = _search.set([])
    try:
        yield
    finally:
        _search.reset(token)


class ProgressReport:
    """A context that passes (done, total) to the user's function, or draws a bar on stderr."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._drawn_at = 0.0
        self._silent = callable(progress) or _spoken_for.get()

    def __enter__(self) -> "ProgressReport":
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn_at:
            print(file=sys.stderr)

    def expect(self, seconds: float, work: str) -> None:
        """If that is long, log it once, and in a terminal draw the bar unasked."""
        if (said := _search.get()) is not None:
            seconds, work = LONG_RUNS * seconds, "this search"
        if self._silent or said or not is_long(seconds) or not _LOG.isEnabledFor(logging.WARNING):
            return
        self._silent = True
        if said is not None:
            said.append(work)
        if self._drawn_at:
            print(file=sys.stderr)
        time_left = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        _LOG.warning("safestock: %s will take roughly %s", work, time_left)
        if getattr(sys.stderr, "isatty", bool)():
            self._progress = True

    def __call__(self, done: int, total: int) -> None:
        if callable(self._progress):
            self._progress(done, total)
        elif self._progress and (
            done == total or time.monotonic() - self._drawn_at > _REDRAW_SECONDS
        ):
            self._drawn_at = time.monotonic()
            bar = "#" * (_BAR_WIDTH * done // max(total, 1))
            line = f"\r[{bar:{_BAR_WIDTH}}] {done:,} of {total:,}"
            print(line, end="", file=sys.stderr, flush=True)
