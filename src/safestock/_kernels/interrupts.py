"""Ending long work early, in the main thread and in the threads that work for it."""

import threading
from concurrent.futures import CancelledError

_thread = threading.local()


def stop_when_set(cancelled: threading.Event) -> None:
    """Make `check_interrupt` raise in this thread once `cancelled` is set."""
    _thread.cancelled = cancelled


def check_interrupt() -> None:
    """Raise if this thread's work was cancelled. Merely running lets Python handle Ctrl-C."""
    cancelled = getattr(_thread, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


def defer(error: BaseException) -> None:
    """Keep an interruption until the compiled code that met it has freed its memory."""
    _thread.deferred = error


def raise_deferred() -> None:
    if (error := vars(_thread).pop("deferred", None)) is not None:
        raise error
