"""The base of every result class."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from safestock._engine.estimate import Estimate
from safestock._stored import Stored

# The default of a field that `__post_init__` works out from the others.
DERIVED: Any = None

System = TypeVar("System", covariant=True)
Performance = TypeVar("Performance", covariant=True)


@dataclass(frozen=True, repr=False)
class Result(Stored):
    """Named results. Subclasses are declared with ``@dataclass(frozen=True, repr=False)``."""

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain dictionaries, lists, numbers and text."""
        return {name: _plain(value) for name, value in _items(self)}

    def __repr__(self) -> str:
        lines = (f"{name}={value!r},".replace("\n", "\n    ") for name, value in _items(self))
        return "\n    ".join([f"{type(self).__name__}(", *lines]) + "\n)"


@dataclass(frozen=True, repr=False)
class Optimum(Result, Generic[System, Performance]):
    """The outcome of ``optimize``.

    Attributes
    ----------
    system
        A copy of the model with the best policy.
    performance
        Its measures, as ``evaluate`` gives them.
    """

    system: System
    performance: Performance


def estimates_in(result: object) -> Iterator[Estimate[Any]]:
    """The estimates that are, or are directly held by, `result`."""
    if isinstance(result, Result):
        result = [value for _, value in _items(result)]
    parts = result if isinstance(result, list | tuple) else [result]
    return (part for part in parts if isinstance(part, Estimate))


def _items(instance: Any) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(instance):
        if not field.name.startswith("_"):
            yield field.name, getattr(instance, field.name)


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate | Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {"type": type(value).__name__} | {name: _plain(v) for name, v in _items(value)}
    return value if isinstance(value, str | int | float | None) else repr(value)
