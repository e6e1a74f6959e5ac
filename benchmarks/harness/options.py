"""Command-line options that several benchmarks take."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated

import typer

Seeds = Annotated[int, typer.Option(min=1, help="Runs of each case.")]


def some_of(names: Iterable[str], default: Iterable[str] = ()) -> object:
    """The type of an argument that takes any number of these names."""
    names = list(names)
    text = f"Any of {', '.join(names)}. By default {', '.join(default) or 'all'}."
    choice = StrEnum("Choice", names)
    return Annotated[list[choice] | None, typer.Argument(metavar="NAME", help=text)]
