"""The `safestock` command."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 1 for bad input, 2 for bad usage."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        _suit_a_short_process()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return _dispatch(given or ["--help"])
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Whoever was reading has finished; without this, Python complains again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, ImportError) as error:
        _say("error", error)
    except MemoryError:
        _say("error", "out of memory; split the file by item")
    return 1


def _suit_a_short_process() -> None:
    """Collecting among the objects of pandas and SciPy, and BLAS's idle threads, cost 0.4 s."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _dispatch(arguments: list[str]) -> int:
    from safestock.cli._commands import app

    try:
        return int(app(arguments, prog_name="safestock", standalone_mode=False) or 0)
    except Exception as error:
        # Typer's usage errors have no public base class that all of its versions share.
        if not hasattr(error, "format_message"):
            raise
        _say("error", f"{error.format_message()} (see --help)")
        return 2


def _say(kind: str, message: object) -> None:
    line = "".join(c if c.isprintable() else " " for c in str(message))
    print(f"safestock: {kind}: {line}", file=sys.stderr)
