"""Pins the public interface. After a deliberate addition, run this file to record it."""

import ast
import dataclasses
import importlib
import inspect
from pathlib import Path

RECORD = Path(__file__).with_name("public_names.txt")
RELEASED = Path(__file__).parent / "released/public_names.txt"
MODULES = [
    "",
    ".laws",
    ".lost_sales",
    ".perishable",
    ".planning",
    ".plots",
    ".reorder",
    ".serial",
    ".serial.theory",
    ".tail",
]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
        return
    yield name + ("" if issubclass(thing, BaseException) else signature(thing))
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for member in sorted({*dir(thing), *fields} - {*dir(Exception), *dir(tuple)}):
        if not member.startswith("_"):
            value = getattr(thing, member, None)
            yield f"{name}.{member}" + (signature(value) if callable(value) else "")


def public_interface():
    described = set()
    for suffix in MODULES:
        module = importlib.import_module("safestock" + suffix)
        for name in sorted(module.__all__):
            thing, full_name = getattr(module, name), f"{module.__name__}.{name}"
            yield from [full_name] if id(thing) in described else describe(full_name, thing)
            described.add(id(thing))


def test_the_public_interface_is_as_recorded():
    assert list(public_interface()) == RECORD.read_text("utf-8").splitlines()


def test_all_that_was_released_is_still_there():
    """A signature may only gain optional arguments. Members that took a private `case` are free."""
    now = {line.partition("(")[0]: parameters_in(line) for line in public_interface()}
    for line in RELEASED.read_text("utf-8").splitlines():
        if "(case, " not in line:
            before, after = parameters_in(line), now[line.partition("(")[0]]
            assert [each for each in after if each in before] == before, line
            added = [each for each in after if each not in before]
            assert all(default for _, _, default in added), line
            positions = [[each for each in x if each[1] != "keyword"] for x in (before, after)]
            assert positions[1][: len(positions[0])] == positions[0], line


def parameters_in(line):
    """The name, kind and default of each public parameter."""
    text = line[line.index("(") :] if "(" in line else "()"
    found = ast.parse(f"def f{text}: pass").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    listed = [(each, "either", x) for each, x in zip(found.args, defaults, strict=True)]
    listed += [
        (each, "keyword", x) for each, x in zip(found.kwonlyargs, found.kw_defaults, strict=True)
    ]
    listed += [(found.kwarg, "keyword", None)] if found.kwarg else []
    return [(p.arg, kind, x and ast.unparse(x)) for p, kind, x in listed if p.arg[0] != "_"]


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_interface()) + "\n", "utf-8")
