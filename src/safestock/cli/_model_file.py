"""Model files: TOML that names a model, its arguments, and what to do with it."""

import codecs
import inspect
import reprlib
import sys
import tomllib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safestock import laws
from safestock.lost_sales import LostSalesSystem
from safestock.perishable import PerishableSystem
from safestock.reorder import ReorderSystem, SupplierQueue
from safestock.serial import AssemblySystem, SerialSystem, Stage

VERSION = 1
MAX_BYTES = 10_000_000  # room for a million samples, but not for a wrong file to fill memory
_MODELS: dict[str, Callable[..., Any]] = {
    "serial": SerialSystem,
    "assembly": AssemblySystem,
    "reorder": ReorderSystem,
    "perishable": PerishableSystem,
    "lost_sales": LostSalesSystem,
}
_LAWS: dict[str, Callable[..., Any]] = {
    "exponential": laws.Exponential,
    "gamma": laws.Gamma,
    "hyperexponential": laws.HyperExponential,
    "uniform": laws.Uniform,
    "normal": laws.Normal,
    "poisson": laws.Poisson,
    "negative_binomial": laws.NegativeBinomial,
    "discrete": laws.Discrete,
    "samples": lambda values: laws.Discrete.from_samples(values),
}
_ACTIONS = ("evaluate", "size", "optimize")
_RUN_KEYS = (
    "method",
    "n",
    "rtol",
    "fill_rate",
    "in_stock_probability",
    "bounds",
    "horizon",
    "policy",
)


@dataclass(frozen=True)
class ModelFile:
    model: str
    system: Any
    action: str
    options: dict[str, Any]  # of the verb that `action` names


def load(path: Path) -> ModelFile:
    if path.is_dir():  # Windows would say "Permission denied"
        raise ValueError(f"{path} is a folder; name a model file")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"the file is over the limit of {MAX_BYTES // 10**6} MB")
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return _interpret(tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig")))
    except UnicodeDecodeError:
        raise ValueError(f"{path.name}: the file is not UTF-8 text") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"{path.name}: {error}") from None


def _interpret(document: dict[str, Any]) -> ModelFile:
    if document.get("version") != VERSION:
        found = f"has version {document['version']!r}" if "version" in document else "has none"
        raise ValueError(f"this safestock reads files with version = {VERSION}; the file {found}")
    _check_keys("the file", document, ("version", "model", "system", "run"))
    model = _choice("model", document.get("model"), _MODELS)
    arguments = _table("system", document.get("system"))
    if model != "perishable":  # whose tables are keyed by the user's product names
        arguments = {key: _convert(f"system.{key}", value) for key, value in arguments.items()}
    system = _call("system", _MODELS[model], arguments)

    options = dict(_table("run", document.get("run", {})))
    actions = [action for action in _ACTIONS if hasattr(system, action)]
    action = _choice("run.action", options.pop("action", "evaluate"), actions)
    taken = inspect.signature(getattr(system, action)).parameters
    allowed = ["seed", *(key for key in _RUN_KEYS if key in taken)]
    _check_keys(f"run, with action = {action!r},", options, allowed)
    options["rng"] = _seed(options.pop("seed", 0))
    return ModelFile(model, system, action, options)


def _convert(where: str, value: Any) -> Any:
    """Turn tables into the laws, stages and supplier queues that they describe."""
    if isinstance(value, list):
        return [_convert(f"{where}[{index}]", entry) for index, entry in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if where == "system.stages":
        return {name: _build(f"stage {name!r}", Stage, stage) for name, stage in value.items()}
    if where == "system.lead_time" and "law" not in value:
        return _build(where, SupplierQueue, value)
    parameters = dict(value)
    name = parameters.pop("law", None)
    if isinstance(name, str) and name.startswith("scipy."):
        return _scipy_law(where, name, parameters)
    return _call(where, _LAWS[_choice(f"{where}.law", name, _LAWS)], parameters)


def _build(where: str, kind: Callable[..., Any], table: object) -> Any:
    fields = _table(where, table)
    return _call(where, kind, {k: _convert(f"{where}.{k}", v) for k, v in fields.items()})


def _scipy_law(where: str, name: str, parameters: dict[str, Any]) -> Any:
    import scipy.stats

    family = getattr(scipy.stats, name.removeprefix("scipy.").removeprefix("stats."), None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise ValueError(f"{where}.law: {name!r} is not a distribution of scipy.stats")
    shapes = (family.shapes or "").replace(",", " ").split()
    _check_keys(where, parameters, [*shapes, "loc", "scale"], required=shapes)
    return family(**{key: _number(f"{where}.{key}", x) for key, x in parameters.items()})


def _table(where: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{where} must be a table, got {'none' if value is None else repr(value)}")
    return value


def _choice(where: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(map(repr, allowed))
        raise ValueError(f"{where} must be one of {names}; got {reprlib.repr(value)}")
    return value


def _number(where: str, value: Any) -> float:
    if type(value) not in (int, float):
        raise ValueError(f"{where} must be a number, got {reprlib.repr(value)}")
    if not abs(value) <= sys.float_info.max:
        raise ValueError(f"{where} must be a finite number, got {reprlib.repr(value)}")
    return float(value)


def _seed(value: object) -> int:
    number = _number("run.seed", value)
    if number < 0 or number % 1:
        raise ValueError(f"run.seed must be a whole number, at least 0, got {number:g}")
    return int(number)


def _call(where: str, function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    parameters = inspect.signature(function).parameters
    required = [name for name, p in parameters.items() if p.default is p.empty]
    _check_keys(where, arguments, parameters, required)
    try:
        return function(**arguments)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{where}: {error}") from None


def _check_keys(
    where: str, table: Collection[str], allowed: Collection[str], required: Collection[str] = ()
) -> None:
    for key in table:
        if key not in allowed:
            raise ValueError(f"{where} has the unknown key {key!r}; it takes {', '.join(allowed)}")
    for key in required:
        if key not in table:
            raise ValueError(f"{where} needs the key {key!r}")
