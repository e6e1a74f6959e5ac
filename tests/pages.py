"""Follows a page of the manual as a reader would: block by block, in a copy of the examples.

A `sh` or `python` block is run, and must print what the `text` block after it shows, or nothing if
there is none. In that block `...` stands for anything.
"""

import contextlib
import doctest
import io
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
ENVIRONMENT = ("python3 -m venv .venv", ". .venv/bin/activate")


def steps_of(page):
    """The language, code and shown output of each block that can be run."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    steps = []
    for language, code in blocks:
        if language == "text":
            assert not steps[-1][2], "output that no command prints"
            steps[-1][2] = code
        else:
            assert language in ("sh", "python"), f"a {language!r} block cannot be run"
            steps.append([language, code, ""])
    return steps


def installs(command):
    """Whether this only prepares the environment, for which the present one stands in."""
    pip = re.fullmatch(r'(?:\.venv/bin/)?pip install (?:\.|"\.\[(\w+)\]")', command)
    if pip and pip[1]:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        assert pip[1] in project["optional-dependencies"]
    return bool(pip) or command in ENVIRONMENT


def run_shell(code):
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    commands = [c for c in re.split(r" && |(?<!\\)\n", code) if c and not installs(c)]
    script = "\n".join(commands).replace(".venv/bin/safestock", "safestock")
    done = subprocess.run(
        ["sh", "-ec", f'safestock() {{ "$PYTHON" -m safestock "$@"; }}\n{script}'],
        env={**os.environ, "PYTHON": sys.executable, "COLUMNS": "80"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_python(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def follow(steps, folder):
    """Run the steps in `folder` and check what they print. Return the names that they define."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    names = {}
    with contextlib.chdir(folder):
        for language, code, shown in steps:
            printed = run_shell(code) if language == "sh" else run_python(code, names)
            agrees = doctest.OutputChecker().check_output(shown, printed, FLAGS)
            assert agrees, f"{code}\nThe page shows:\n{shown}\nIt printed:\n{printed}"
    return names
