"""Turning what users pass into a law, once, at the boundary."""

import math
import reprlib
from collections.abc import Callable
from functools import cache
from typing import Any, Protocol, TypeAlias

import numpy as np

from safestock._engine import warn
from safestock.laws._base import Law
from safestock.laws._counts import NegativeBinomial, Poisson
from safestock.laws._discrete import CutOffDiscrete, Discrete
from safestock.laws._normal import Normal
from safestock.laws._phases import Exponential, Gamma
from safestock.laws._tabulated import Tabulated
from safestock.laws._tabulation import Source, tabulate_atoms, tabulate_density
from safestock.laws._uniform import Uniform


class SciPyDistribution(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


LawLike: TypeAlias = Law | SciPyDistribution

# Counting negative demand as zero is reported once it raises the mean by this share. At a load of
# 90%, that already takes 1% of the spare capacity.
_CLIPPING_THAT_MATTERS = 1e-3

# By the name of SciPy's class; a distribution's own name is only a label, which users may choose.
_FROM_ZERO: dict[str, Callable[..., Law]] = {
    "expon_gen": lambda scale=1: Exponential(scale),
    "gamma_gen": lambda a, scale=1: Gamma(a, scale),
    "erlang_gen": lambda a, scale=1: Gamma(a, scale),
    "chi2_gen": lambda df, scale=1: Gamma(df / 2, 2 * scale),
    "poisson_gen": lambda mu: Poisson(mu) if mu else Discrete([0], [1]),
    "nbinom_gen": lambda n, p: NegativeBinomial(n, p) if p < 1 else Discrete([0], [1]),
}


def is_law(value: object) -> bool:
    """Whether `value` is a law, as opposed to a number or a list."""
    return isinstance(value, Law) or (hasattr(value, "cdf") and hasattr(value, "support"))


def as_law(law: Any, name: str) -> Law:
    """`law` itself, the fast law of a known scipy.stats family, or a table of any other."""
    if isinstance(law, Law):
        return law
    if not is_law(law) or isinstance(law, type):
        raise TypeError(
            f"{name} must be a law such as Poisson(4), or a scipy.stats distribution; got "
            f"{reprlib.repr(law)}. For observed values use Discrete.from_samples"
        )
    if getattr(law, "numargs", 0):
        raise TypeError(f"{name} needs its parameters: write {law.name}({law.shapes})")
    with np.errstate(all="ignore"):  # a table probes far into the tails
        return _from_scipy(law, name)


def _from_scipy(law: Any, name: str) -> Law:
    family = getattr(law, "dist", law)
    label = getattr(family, "name", None) or type(law).__name__
    keys = [*(getattr(family, "shapes", None) or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, getattr(law, "args", ()), strict=False)) | getattr(law, "kwds", {})
    classic = hasattr(law, "ppf")
    arguments = ", ".join(f"{key}={value}" for key, value in given.items())
    text = f"{label}({arguments})" if classic else " ".join(str(law).split())

    low, high = law.support()
    if np.ndim(low) or math.isnan(low):
        raise ValueError(f"{name} must be one distribution with valid parameters, got {text}")
    location = given.pop("loc", 0)
    kinds = [
        kind.__name__ if kind.__module__.startswith("scipy.") else ""
        for kind in type(family).__mro__
    ]
    if kinds[0] in _FROM_ZERO and location == 0:
        return _FROM_ZERO[kinds[0]](**given)
    if kinds[0] in ("uniform_gen", "Uniform"):
        return Uniform(float(low), float(high))
    if kinds[0] == "norm_gen":
        return Normal(location, given.get("scale", 1))
    if kinds[0] in ("Normal", "StandardNormal"):
        return Normal(law.mean(), law.standard_deviation())
    if "rv_sample" in kinds:
        return Discrete(family.xk + location, family.pk)

    # Every new-style distribution has a pmf, which transformed ones cannot even evaluate.
    discrete = hasattr(law, "pmf") if classic else "DiscreteDistribution" in kinds
    if discrete and location:  # SciPy gives 4.1 no chance if 4.1 - 0.1 is not exactly whole
        law = family(**given)
        low, high = law.support()
    lower, median, upper = map(float, (law.ppf if classic else law.icdf)([0.25, 0.5, 0.75]))
    if not math.isfinite(upper - lower):
        raise ValueError(f"{name} must be a distribution with finite quartiles, got {text}")
    density, sf = law.pmf if discrete else law.pdf, law.sf if classic else law.ccdf
    # A histogram's bins are private. Without them the table must search for each jump.
    bins = np.asarray(getattr(family, "_hbins", ()) if "rv_histogram" in kinds else ())
    jumps = tuple(location + given.get("scale", 1) * bins[1:-1])
    support = float(low), float(high)
    source = Source(text, density, law.cdf, sf, support, (lower, median, upper), jumps)
    return tabulate_atoms(source, location) if discrete else tabulate_density(source)


def as_demand(law: Any, name: str = "demand") -> Law:
    """The law with its negative values counted as zero. Its mean is positive."""
    original = as_law(law, name)
    if original.support[0] >= 0 and original.mean > 0:
        return original
    if not original.sf(0.0) > 0:
        raise ValueError(f"{name} must sometimes be positive, got {original!r}")
    # Below one chance in 1e17 a negative value is never drawn and changes no digit.
    if (negative := original.cdf(-1e-300)) < 1e-17:
        return original
    clipped = _clip_at_zero(original)
    if clipped.mean - original.mean > _CLIPPING_THAT_MATTERS * clipped.mean:
        warn(
            f"{name} {original!r} is negative with probability {negative:.2g}; counting that as "
            f"zero raises its mean to {clipped.mean:.4g}. A Gamma law has no negative values",
            UserWarning,
        )
    return clipped


def _clip_at_zero(law: Law) -> Law:
    if isinstance(law, Discrete):
        clipped = Discrete(np.maximum(law.values, 0), law.probs)
        return (
            clipped
            if math.isinf(law.tilt_limit)
            else CutOffDiscrete(clipped.values, clipped.probs, law.tilt_limit)
        )
    if law.sf(0.0) < 1e-9:
        raise ValueError(f"demand must sometimes be positive, but {law!r} almost never is")
    source = f"max({law!r}, 0)"
    if isinstance(law, Normal):
        return _standard_normal()._beyond(-law.mean / law.sd, law.sd, source)
    return as_table(law)._beyond(0.0, 1.0, source)


@cache
def _standard_normal() -> Tabulated:
    return as_table(Normal(0, 1))


def as_table(law: Law) -> Tabulated:
    """A continuous law as a table."""
    if isinstance(law, Tabulated):
        return law
    lower, median, upper = law.quantile([0.25, 0.5, 0.75]).tolist()
    source = Source(repr(law), law.pdf, law.cdf, law.sf, law.support, (lower, median, upper))
    with np.errstate(all="ignore"):
        return tabulate_density(source)
