"""The benchmarks can be found and loaded. Nothing is timed here."""

import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import benchmarks
from benchmarks.__main__ import dispatch
from benchmarks.harness.catalogue import OPTIONAL_PACKAGES

MODULES = [
    found.name
    for found in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")
    if not found.name.endswith("_side")  # these run in another library's environment
]


def run_without_optional_packages(*arguments):
    program = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({OPTIONAL_PACKAGES})); "
        "runpy.run_module('benchmarks', run_name='__main__')"
    )
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


@pytest.fixture(scope="module")
def listing():
    done = run_without_optional_packages("--help")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", MODULES)
def test_a_module_imports_and_is_listed_if_it_runs(name, listing, capsys):
    try:
        module = importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name not in OPTIONAL_PACKAGES:
            raise
        pytest.skip(f"needs {error.name}")
    words = name.split(".")[1:]
    assert (f"\n  {' '.join(words)}  " in listing) == hasattr(module, "main")
    if hasattr(module, "main"):
        with pytest.raises(SystemExit, match=r"^0$"):
            dispatch([*words, "--help"])
        assert f"benchmarks {' '.join(words)}" in capsys.readouterr().out


def test_a_missing_package_is_named():
    done = run_without_optional_packages("latency")
    assert done.returncode == 1
    assert done.stderr == "'latency' needs numba, which is missing: pip install numba\n"


def test_a_folder_lists_its_own_benchmarks(capsys):
    dispatch(["serial"])
    printed = capsys.readouterr().out
    assert "serial speed" in printed
    assert "reorder" not in printed


def test_an_unknown_subcommand_is_refused():
    with pytest.raises(SystemExit, match="no subcommand 'serial sped'"):
        dispatch(["serial", "sped"])
