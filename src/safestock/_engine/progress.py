"""The `progress` option."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], object] | None

# Leaves room for both counts in 80 columns.
_BAR_WIDTH = 30
# Often enough to look alive, and seldom enough to cost nothing.
_REDRAW_SECONDS = 0.1


class ProgressReport:
    """A context that passes (done, total) to the user's function, or draws a bar on stderr."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._drawn_at = 0.0

    def __enter__(self) -> "ProgressReport":
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn_at:
            print(file=sys.stderr)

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
