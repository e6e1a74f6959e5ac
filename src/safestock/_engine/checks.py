"""Argument checks. Each returns the value in its plain form, or says what is wrong with it."""

import math
import numbers
import reprlib
from collections.abc import Callable, Collection

import numpy as np

from safestock._kernels.arrays import FloatArray


def real(name: str, value: object, *, infinite: bool = False) -> float:
    if (type(value) is float or type(value) is int) and -1e308 < value < 1e308:
        return float(value)  # the usual case, at a fraction of the cost
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float: {reprlib.repr(value)}") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise ValueError(f"{name} must be a {'' if infinite else 'finite '}number, got {number}")
    return number


def positive(name: str, value: object, *, infinite: bool = False) -> float:
    number = real(name, value, infinite=infinite)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number:g}")
    return number


def non_negative(name: str, value: object, *, infinite: bool = False) -> float:
    number = real(name, value, infinite=infinite)
    if number < 0:
        raise ValueError(f"{name} must not be negative, got {number:g}")
    return number


def probability(name: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    number = real(name, value)
    if not 0 < number < 1:
        hint = f"; for {number:g}% write {number / 100:g}" if 1 < number < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {number:g}{hint}")
    return number


def whole(name: str, value: object, *, low: int = 0, high: float = math.inf) -> int:
    number = real(name, value)
    if number != int(number) or number < low:
        raise ValueError(f"{name} must be a whole number, at least {low}, got {number:g}")
    if number > high:
        raise ValueError(f"{name} must be at most {high:,.0f}, got {number:g}")
    return int(number)


def vector(name: str, values: object, *, infinite: bool = False) -> FloatArray:
    """A fresh array of one or more numbers; a single number counts as a list of one."""
    try:
        given = np.atleast_1d(np.asarray(values))
        if given.dtype.kind not in "iufO" or values is None:
            raise TypeError
        array = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must be a list of numbers, got {reprlib.repr(values)}") from None
    if array.ndim != 1 or not array.size:
        raise ValueError(
            f"{name} must be a flat list of one or more numbers, got shape {array.shape}"
        )
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = int(bad.argmax())
        real(f"{name}[{index}]", array[index], infinite=infinite)
    return array


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"{name} must be one of {', '.join(map(repr, allowed))}; got {reprlib.repr(value)}")


def optional(check: Callable[[str, object], float], name: str, value: object) -> float | None:
    return None if value is None else check(name, value)


def choices(name: str, given: object, allowed: Collection[str]) -> tuple[str, ...]:
    """One of those allowed, or a list of one or more."""
    listed = given if isinstance(given, list | tuple) and given else [given]
    return tuple(choice(name, each, allowed) for each in listed)
