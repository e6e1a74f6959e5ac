"""The constants, bounds and asymptotics of Glasserman and Liu (1996), with their errors mended.

Each function takes a `SerialSystem` or an `AssemblySystem` whose capacities are fixed, and which
has a conjugate point: demand has a light tail and sometimes exceeds the least capacity c*.
A `measure` is "stockout_probability", "backlog", "unfilled_fraction" or "fill_rate".
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from safestock._common import Question
from safestock._engine import FloatArray, Options, checks
from safestock.serial._exact import Exact
from safestock.serial._paper.constants import Constants, constants_of
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE

if TYPE_CHECKING:
    from safestock.serial._model.verbs import System

__all__ = [
    "Range",
    "asymptotic",
    "bounds",
    "conjugate_point",
    "eta",
    "overshoot_constants",
    "relative_error_bound",
    "replications_needed",
    "shortest_paths",
    "zetas",
]

_MEASURES = ("stockout_probability", "backlog", "unfilled_fraction", "fill_rate")


class Range(NamedTuple):
    """A lower and an upper value."""

    low: float
    high: float


def _network(system: "System") -> Network:
    if not hasattr(system, "_with_policy"):
        raise TypeError(f"system must be a SerialSystem or an AssemblySystem, got {system!r}")
    network = system._with_policy()
    if network.is_random:
        raise ValueError("the paper's constants are for fixed capacities, but one here is random")
    return network


def _constants(system: "System") -> Constants:
    return constants_of(_network(system), "the paper's theory")


def conjugate_point(system: "System") -> float:
    """Return the g > 0 with E exp(g (D - c*)) = 1: the rate at which shortages grow rare.

    With random capacities it is the least such root over the stages.
    """
    network = getattr(system, "_problem", None)
    return (network and network.conjugate_point) or _constants(system).tilt


def shortest_paths(system: "System", n: int) -> FloatArray:
    """Return r_0, ..., r_n. The shortfall has the law of the greatest D_1 + ... + D_k - r_k."""
    return _network(system).boundary.at(np.arange(checks.whole("n", n, high=10**8) + 1.0))


def eta(system: "System") -> float:
    """Return the value at which r_n - n c* settles."""
    return float(_excess(system)[-1])


def zetas(system: "System") -> Range:
    """Return the least and the greatest r_n - n c* over n >= 1."""
    excess = _excess(system)[1:]
    return Range(float(excess.min()), float(excess.max()))


def _excess(system: "System") -> FloatArray:
    boundary = _network(system).boundary
    if math.isinf(boundary.slope):
        raise ValueError("eta and the zetas need a finite capacity at some stage")
    return boundary.excess


def overshoot_constants(system: "System") -> Range:
    """Return C- and C+, the extremes over r of 1 / E[exp(g (D - r)) | D > r]."""
    return Range(*_constants(system).overshoot)


def bounds(system: "System", measure: str) -> Range:
    """Return a lower and an upper bound on a measure, which hold at every level."""
    kind, constant, sign = SERVICE[checks.choice("measure", measure, _MEASURES)]
    return Range(*sorted(constant + sign * bound for bound in _constants(system).bounds(kind)))


def asymptotic(system: "System", measure: str) -> float:
    """Return the approximation K exp(-g (s + eta)), which becomes exact as all levels rise."""
    _, constant, sign = SERVICE[checks.choice("measure", measure, _MEASURES)]
    network, tilt = _network(system), _constants(system).tilt
    level = float(network.levels[0] + network.boundary.excess[-1])
    # One stage with the least capacity has the same K, and is read where nothing else is left.
    far = min(max(40 / tilt, 20 * network.demand.tilt(tilt).mean), 500 / tilt)
    step = network.step or far / 64
    far = level + step * math.ceil((far - level) / step)
    capacity = np.array([network.boundary.slope])
    alone = Network(
        network.demand, (-1,), capacity, (None,), (0,), np.array([far]), None, None, (0,)
    )
    name = measure if sign > 0 else "unfilled_fraction"
    reading = Exact()._prepare(alone, Question((name,)))(Options()).values[name]
    return constant + sign * math.exp(min(math.log(reading.value) + tilt * (far - level), 700))


def relative_error_bound(system: "System", measure: str, *, method: str | None = None) -> float:
    """Return a bound, for all levels, on one replication's standard deviation over its mean.

    Parameters
    ----------
    system : SerialSystem or AssemblySystem
    measure : str
        For "fill_rate" the bound is that of the unfilled fraction.
    method : {"tilted", "randomized", "regenerative"}, optional
        By default "tilted" for the stockout probability, else "randomized". The bounds for
        "regenerative" are hundreds of times too large to plan with.

    Returns
    -------
    float
        Infinite where the theorem gives no bound.
    """
    kind = SERVICE[checks.choice("measure", measure, _MEASURES)][0]
    allowed = ("tilted",) if kind == "stockout" else ("randomized", "regenerative")
    method = checks.choice(f"method (for {measure})", method or allowed[0], allowed)
    constants = _constants(system)
    if method == "regenerative":
        return constants.regenerative_error_bound(kind)
    return constants.error_bound(kind)


def replications_needed(
    system: "System", measure: str, relative_error: float, *, method: str | None = None
) -> int:
    """Return an `n` that guarantees a standard error of at most `relative_error` times the value.

    The other arguments are those of `relative_error_bound`.
    """
    bound = relative_error_bound(system, measure, method=method)
    ratio = bound / checks.positive("relative_error", relative_error)
    if ratio > 1e150:
        raise ValueError(
            f"the paper's theorems give no usable bound for {measure} here; "
            "use method='simulation' with rtol"
        )
    return max(math.ceil(ratio * ratio), 2)
