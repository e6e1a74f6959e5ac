"""Tables, sentences and a progress bar for the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from rich.cells import cell_len

from safestock.planning._wording import Display

if TYPE_CHECKING:
    from rich.progress import Progress

_WIDEST = 48  # a longer cell runs on rather than pushing its whole column out


class ProgressBar:
    """One bar on standard error, if that is a terminal, for each stage in turn."""

    def __init__(self) -> None:
        self._bar: Progress | None = None

    def __enter__(self) -> "ProgressBar":
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(console=Console(stderr=True), transient=True)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def stage(self, name: str) -> Callable[[int, int], None]:
        """Start a stage, and return the function that takes its (done, total)."""
        if not (bar := self._bar):
            return lambda done, total: None
        for task in bar.task_ids:
            bar.remove_task(task)
        task = bar.add_task(name, total=None)
        return lambda done, total: bar.update(task, completed=done, total=total)


def print_sentences(sentences: Iterable[str]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    for sentence in map(_harmless, sentences):
        _write(textwrap.fill(sentence, width, subsequent_indent="  ") if width else sentence)


def print_table(table: Display) -> None:
    """Aligned by hand, as Rich's tables take seconds over a few thousand rows."""
    rows = [[_harmless(cell) for cell in row] for row in [table.headers, *table.rows]]
    widths = [min(max(map(cell_len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])

    def pad(cell: str, width: int, numeric: bool) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if numeric else cell + space

    lines = ["  ".join(map(pad, row, widths, table.numeric)).rstrip() for row in rows]
    _write("\n".join(["", *lines, ""]))


def _harmless(text: str) -> str:
    """Without the control characters by which a file could drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _write(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
