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
