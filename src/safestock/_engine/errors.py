"""The library's own error and warning."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeAlias

Remark: TypeAlias = tuple[str, type[Warning]]

_collected: ContextVar[list[Remark] | None] = ContextVar("collected", default=None)


class UnstableSystemError(ValueError):
    """The system is overloaded, so it has no long-run averages.

    Attributes
    ----------
    load : float
        The work that arrives as a share of the work that can be done; at least 1.
    """

    def __init__(self, message: str, load: float) -> None:
        super().__init__(message, load)
        self.load = load

    def __str__(self) -> str:
        return str(self.args[0])


class AccuracyWarning(UserWarning):
    """A result missed the accuracy asked of it, or its interval may not be trustworthy."""


@contextmanager
def collecting_warnings() -> Iterator[list[Remark]]:
    """Hold back this thread's calls of `warn`; unlike `warnings.catch_warnings`, thread-safe."""
    remarks: list[Remark] = []
    token = _collected.set(remarks)
    try:
        yield remarks
    finally:
        _collected.reset(token)


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn, pointing at the first caller outside the library."""
    if (remarks := _collected.get()) is not None:
        remarks.append((message, category))
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("safestock.", "dataclasses")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
