"""Looking up the `method` option."""

from collections.abc import Mapping
from typing import TypeVar, cast

from safestock._engine import checks

Method = TypeVar("Method")


def choose_method(method: object, named: Mapping[str, Method]) -> Method | None:
    """Return the method of that name, `method` itself if it is one, or None for "auto"."""
    if not isinstance(method, str) and isinstance(method, tuple(map(type, named.values()))):
        return cast(Method, method)
    return named.get(checks.choice("method", method, ("auto", *named)))
