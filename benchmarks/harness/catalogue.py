"""Which benchmarks there are."""

import ast
import importlib
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from benchmarks import MODELS

ROOT = Path(__file__).parents[1]
OPTIONAL_PACKAGES = ("numba", "simpy", "matplotlib", "distributed")


def subcommands() -> dict[str, str]:
    """Each name with its summary, read from the source, as importing needs optional packages."""
    summaries = {}
    for path in [*sorted(ROOT.glob("*.py")), *sorted(ROOT.glob("*/*.py"))]:
        tree = ast.parse(path.read_text("utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "main" for node in tree.body):
            name = " ".join(path.relative_to(ROOT).with_suffix("").parts)
            summaries[name] = ast.get_docstring(tree).splitlines()[0]
    return summaries


def in_each_model(name: str) -> list[ModuleType]:
    """The module of this name in every model's folder that has one."""
    paths = [f"benchmarks.{model}.{name}" for model in MODELS]
    return [importlib.import_module(path) for path in paths if find_spec(path)]
