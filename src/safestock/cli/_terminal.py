"""Tables, sentences and a progress bar for the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_LONG_SECONDS = 3  # as for a call from Python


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

    def __call__(self, done: int, total: int) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def stage(self, name: str) -> None:
        if self._bar:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(name, total=None)


def announce(work: str, seconds: float) -> None:
    if seconds > _LONG_SECONDS:
        span = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        print(f"safestock: {work} will take roughly {span} on one core", file=sys.stderr)


def terminal_width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def print_text(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def print_sentences(sentences: Iterable[str]) -> None:
    width = terminal_width()
    for sentence in map(_harmless, sentences):
        print_text(textwrap.fill(sentence, width, subsequent_indent="  ") if width else sentence)


def print_columns(columns: dict[str, list[str]], *, right: str) -> None:
    """A small table, in which one column is aligned to the right."""
    from rich.cells import cell_len

    aligned = []
    for header, entries in columns.items():
        cells = [header, *map(_harmless, entries)]
        width = max(map(cell_len, cells))
        cells.insert(1, "-" * width)
        pad = str.rjust if header == right else str.ljust
        aligned.append([pad(cell, width + len(cell) - cell_len(cell)) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
    print_text("\n".join(["", *lines, ""]))


def _harmless(text: str) -> str:
    """Without the control characters by which a file could drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
