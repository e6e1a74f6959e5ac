"""Finds the subcommand that was asked for and runs it."""

import importlib
import sys

import typer

from benchmarks.harness.catalogue import OPTIONAL_PACKAGES, subcommands

PROGRAM = "python -m benchmarks"


def listing(summaries: dict[str, str]) -> str:
    width = max(map(len, summaries))
    lines = [f"  {name:<{width}}  {summary}" for name, summary in summaries.items()]
    return "\n".join([f"Usage: {PROGRAM} SUBCOMMAND [--help] [OPTIONS]", "", *lines])


def run(name: str, arguments: list[str]) -> None:
    module = importlib.import_module(".".join(["benchmarks", *name.split()]))
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(help=module.__doc__)(module.main)
    app(arguments, prog_name=f"{PROGRAM} {name}")


def dispatch(arguments: list[str]) -> None:
    summaries = subcommands()
    for name in summaries:
        words = name.split()
        if arguments[: len(words)] == words:
            try:
                return run(name, arguments[len(words) :])
            except ModuleNotFoundError as error:
                package = (error.name or "").partition(".")[0]
                if package not in OPTIONAL_PACKAGES:
                    raise
                sys.exit(f"'{name}' needs {package}, which is missing: pip install {package}")

    words = [word for word in arguments if word not in ("-h", "--help")]
    folder = {name: line for name, line in summaries.items() if name.split()[:-1] == words}
    if not words:
        print(listing(summaries))
    elif folder:
        print(listing(folder))
    else:
        sys.exit(f"There is no subcommand '{' '.join(words)}'.\n{listing(summaries)}")


if __name__ == "__main__":
    dispatch(sys.argv[1:])
