"""Pins the public interface. After a deliberate addition, run this file to record it."""

import dataclasses
import importlib
import inspect
from pathlib import Path

RECORD = Path(__file__).with_name("public_names.txt")
MODULES = [
    "",
    ".laws",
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


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_interface()) + "\n", "utf-8")
