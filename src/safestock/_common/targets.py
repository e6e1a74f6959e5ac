"""Service targets, and the one rule for when an estimate meets one."""

from typing import Any, NamedTuple

import numpy as np

from safestock._engine import Estimate, checks

# A target is met when the estimate clears it by this many half-widths of its interval. By
# simulation that is three standard errors, so about one policy in 600 falls just short.
_HALF_WIDTHS = 1.5
# Demand on a lattice can meet a target exactly, and sums good to about 12 digits must not hide it.
_TIE = 1e-12


class Target(NamedTuple):
    measure: str
    value: float

    @property
    def allowed(self) -> float:
        """The share of demand, or of periods, that may be short."""
        return 1 - self.value


def one_target(fill_rate: Any, in_stock_probability: Any) -> tuple[str, Any] | None:
    """The measure that was given a target, if any, and that target as it was given."""
    if fill_rate is not None and in_stock_probability is not None:
        raise ValueError("give one target, fill_rate or in_stock_probability, not both")
    if fill_rate is not None:
        return "fill_rate", fill_rate
    return None if in_stock_probability is None else ("in_stock_probability", in_stock_probability)


def needed_target(fill_rate: Any, in_stock_probability: Any) -> tuple[str, Any]:
    if (given := one_target(fill_rate, in_stock_probability)) is None:
        raise ValueError("size needs a target: give fill_rate or in_stock_probability")
    return given


def service_target(fill_rate: object, in_stock_probability: object) -> Target | None:
    given = one_target(fill_rate, in_stock_probability)
    return given and Target(given[0], checks.probability(*given))


def sizing_target(fill_rate: object, in_stock_probability: object) -> Target:
    given = needed_target(fill_rate, in_stock_probability)
    return Target(given[0], checks.probability(*given))


def safety_margin(half_width: Any) -> Any:
    """How far inside a target an estimate must be."""
    return _HALF_WIDTHS * half_width


def assured_shortage(shortage: Estimate[Any], *, on_lattice: bool = False) -> Any:
    """What is compared with the shortage that a target allows."""
    if on_lattice and not shortage.n:
        return shortage.value * (1 - _TIE)
    return shortage.value + safety_margin(np.subtract(shortage.high, shortage.value))
