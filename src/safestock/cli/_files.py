"""The files that a command writes: whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from safestock.cli._extras import require


def check_destinations(
    outputs: Mapping[str, tuple[Path | None, Collection[str]]], inputs: Iterable[Path | None]
) -> None:
    """Refuse, before any work, a path that cannot or must not be written."""
    sources = [source for source in inputs if source is not None and source.exists()]
    for flag, (path, suffixes) in outputs.items():
        if path is None:
            continue
        if path.exists() and any(map(path.samefile, sources)):
            raise ValueError(f"{flag} {path} would overwrite the input; choose another name")
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"{flag} {path} must end in {' or '.join(suffixes)}")
        if path.exists() and not path.is_file():
            raise ValueError(f"{flag} {path} is not a file")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"{flag} {path}: the folder {path.parent} does not exist")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"{flag} {path} is read-only")
        if path.suffix.lower() == ".xlsx":
            require("report", "writing xlsx", "xlsxwriter")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` if all goes well."""
    target = path.resolve()
    draft = target.with_name(f".safestock-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno is None:  # not about a file: a lost cluster, say
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
