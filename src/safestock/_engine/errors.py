"""The library's own error and warning."""

import sys
import warnings
from types import FrameType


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


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn, pointing at the first caller outside the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("safestock.", "dataclasses")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
