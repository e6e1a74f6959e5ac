"""A number with its uncertainty, and the ways in which methods make one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np

from safestock._kernels.arrays import FloatArray
from safestock._stored import Stored

Value = TypeVar("Value", bound=float | FloatArray, covariant=True)

_UNBOUNDED = (-math.inf, math.inf)
# The 97.5% point, as every interval is of 95%.
NORMAL_QUANTILE = 1.959963984540054


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Stored, Generic[Value]):
    """A computed measure with its uncertainty.

    ``float(e)`` gives the value. For a vector measure the first four fields are arrays, and
    ``e[i]`` is the estimate of entry `i`.

    Attributes
    ----------
    value : float or ndarray
        The point estimate.
    stderr : float or ndarray
        Its standard error; 0 for a deterministic method.
    low, high : float or ndarray
        A 95% interval, or the numerical error of a deterministic method.
    n : int
        How much was simulated, in the model's unit; 0 for a deterministic method.
    method : str
        The method that was used.
    """

    value: Value
    stderr: Value
    low: Value
    high: Value
    n: int
    method: str

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"this estimate has {np.size(self.value)} entries; use .value")
        return float(np.asarray(self.value).item())

    def __getitem__(self, index: Any) -> "Estimate[Any]":
        if not getattr(self.value, "ndim", 0):
            raise TypeError("this estimate is a single number; use .value")
        value, stderr, low, high = (_plain(np.asarray(part)[index]) for part in self._numbers())
        return Estimate(value, stderr, low, high, self.n, self.method)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        same = all(map(np.array_equal, self._numbers(), other._numbers()))
        return same and (self.n, self.method) == (other.n, other.method)

    def __hash__(self) -> int:
        return hash((self.n, self.method, *np.ravel(self.value).tolist()))

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __str__(self) -> str:
        return _describe(np.asarray(self.value), np.asarray(half_width(self)), self.n > 0)

    def __repr__(self) -> str:
        count = f", n={self.n}" if self.n else ""
        return f"Estimate({self}{count}, method={self.method!r})"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain numbers, lists and text."""
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    def _numbers(self) -> tuple[Value, Value, Value, Value]:
        return self.value, self.stderr, self.low, self.high


def half_width(estimate: Estimate[Any]) -> Any:
    """The longer arm of the interval."""
    with np.errstate(invalid="ignore"):  # an infinite value with equal ends has no error
        arms = np.fmax(estimate.high - estimate.value, estimate.value - estimate.low)
    return np.fmax(arms, 0)


def _describe(value: FloatArray, error: FloatArray, sampled: bool) -> str:
    if value.ndim:
        shown = range(len(value)) if len(value) <= 10 else (0, 1, 2, None, -3, -2, -1)
        parts = ("..." if i is None else _describe(value[i], error[i], sampled) for i in shown)
        return f"[{', '.join(parts)}]"
    number, spread = float(value), float(error)
    if not (number and math.isfinite(number) and 0 < spread < math.inf):
        return f"{number:.12g}" + (f" ± {spread:.2g}" if spread else "")
    digits = math.floor(math.log10(abs(number))) - math.floor(math.log10(spread))
    if not sampled and digits >= 6:
        return f"{number:.{min(digits, 15)}g}"
    digits = min(max(digits + 2, 1), 16)
    return f"{_rounded(number, digits)} ± {_rounded(spread, 2)}"


def _rounded(number: float, digits: int) -> str:
    return repr(float(f"{number:.{digits}g}")).removesuffix(".0")


def _plain(numbers: Any) -> Any:
    return numbers if getattr(numbers, "ndim", 0) else float(numbers)


def _bounded(
    value: Any, stderr: Any, reach: Any, bounds: tuple[float, float], n: int, method: str
) -> Estimate[Any]:
    floor, ceiling = bounds
    if isinstance(value, float) and isinstance(reach, float):  # plain floats are far quicker
        value, reach = float(value), float(reach)
        parts: list[Any] = [
            float(min(max(x, floor), ceiling)) for x in (value, value - reach, value + reach)
        ]
        failed, stderr = math.isnan(value - reach), float(stderr)
    else:
        value = np.asarray(value, dtype=np.float64)
        parts = [value, value - reach, value + reach]
        failed, stderr = bool(np.isnan(parts[1]).any()), _plain(stderr + np.zeros(value.shape))
        parts = [_plain(x if bounds is _UNBOUNDED else np.clip(x, floor, ceiling)) for x in parts]
    if failed:
        raise ValueError(
            f"method {method!r} broke down: these inputs are beyond the range of its arithmetic"
        )
    return Estimate(parts[0], stderr, parts[1], parts[2], n, method)


def exact_estimate(
    value: Any, error: Any, method: str, *, bounds: tuple[float, float] = _UNBOUNDED
) -> Estimate[Any]:
    """A deterministic result with its absolute numerical error, kept within `bounds`."""
    return _bounded(value, 0.0, abs(error), bounds, 0, method)


def sampled_estimate(
    value: Any,
    stderr: Any,
    n: int,
    method: str,
    *,
    dof: float | None = None,
    margin: Any = 0.0,
    bounds: tuple[float, float] = _UNBOUNDED,
) -> Estimate[Any]:
    """A mean with its Student interval (`dof` defaults to n - 1), widened by `margin`."""
    reach = t_quantile(n - 1 if dof is None else dof) * stderr + margin
    return _bounded(value, stderr, reach, bounds, n, method)


def affine_estimate(estimate: Estimate[Any], scale: float, shift: Any = 0.0) -> Estimate[Any]:
    """The estimate of shift + scale * measure."""
    low, high = (estimate.low, estimate.high) if scale >= 0 else (estimate.high, estimate.low)
    value, low, high = (shift + scale * x for x in (estimate.value, low, high))
    return Estimate(value, abs(scale) * estimate.stderr, low, high, estimate.n, estimate.method)


def stack_estimates(estimates: Sequence[Estimate[Any]]) -> Estimate[FloatArray]:
    """One vector estimate of several."""
    value, stderr, low, high = map(np.array, zip(*(e._numbers() for e in estimates), strict=True))
    return Estimate(value, stderr, low, high, max(e.n for e in estimates), estimates[0].method)


def t_quantile(dof: float) -> float:
    """The 97.5% point of Student's t."""
    if dof < 30:
        import scipy

        return float(scipy.special.stdtrit(max(dof, 1), 0.975))
    # Fisher's expansion, good to 3e-6 here, spares short calls the import of scipy.special.
    return NORMAL_QUANTILE + (2.372271 + (2.822499 + 2.555850 / dof) / dof) / dof
