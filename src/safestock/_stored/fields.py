"""An object is stored as the name of its kind and the arguments that build it again."""

import functools
import importlib
import inspect
from typing import Any

from safestock._stored import release_0_1

_KINDS: dict[str, type] = {}


class Stored:
    """The base of all that users may pickle. Each argument of `__init__` is an attribute."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if _is_ours(cls):
            _KINDS[_kind(cls)] = cls

    def _stored_fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _arguments(_our_base(type(self)))}

    def __reduce__(self) -> tuple[Any, ...]:
        if _is_ours(type(self)):
            return restore, (_kind(type(self)), self._stored_fields())
        return object.__new__, (type(self),), _users_own(self, vars(self)) | self._stored_fields()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Reached by a user's subclass, and by what release 0.1 pickled with all its attributes."""
        base = _our_base(type(self))
        state = release_0_1.public_state(_kind(base), state)
        if base is not type(self):
            vars(self).update(_users_own(self, state))
        base.__init__(self, **{name: state[name] for name in _arguments(base) if name in state})


def restore(kind: str, fields: dict[str, Any]) -> Any:
    if kind not in _KINDS and "." in kind:
        importlib.import_module(f"safestock.{kind.partition('.')[0]}")
    if kind not in _KINDS:
        raise ValueError(f"this pickle holds a {kind}, which is from a later safestock; upgrade")
    return _KINDS[kind](**fields)


def _users_own(instance: object, state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a user's subclass, less those that our classes derive or cache."""
    bases = filter(_is_ours, type(instance).__mro__)
    ours = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    return {name: value for name, value in state.items() if name not in ours}


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith("safestock.")


def _our_base(cls: type) -> Any:
    return next(filter(_is_ours, cls.__mro__))


def _kind(cls: type) -> str:
    """As in "serial.Exact": the public package, if there is one, and the class."""
    package = cls.__module__.split(".")[1]
    return cls.__name__ if package.startswith("_") else f"{package}.{cls.__name__}"


@functools.cache
def _arguments(cls: type) -> tuple[str, ...]:
    return tuple(inspect.signature(cls).parameters)
