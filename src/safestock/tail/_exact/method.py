"""The batched root search, then the tail of the sum in closed form."""

import math
from dataclasses import dataclass
from functools import cache, partial

import scipy

from safestock._common.solving import checked_rtol
from safestock._engine import warn
from safestock.laws import Exponential, Gamma, NegativeBinomial, Normal, Poisson, Uniform
from safestock.tail._exact import log_tails
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Finding, Span, Trial

# The Irwin-Hall recursion takes time in the square of the terms, about 0.1 seconds here.
_MAX_UNIFORM_TERMS = 2000

# The error of a log tail, as a share of its size: it lets special functions lose four digits.
_ROUNDING = 1e-12
_FAMILIES = Normal, Exponential, Gamma, Poisson, NegativeBinomial


@dataclass(frozen=True)
class Exact(TailMethod):
    """The batched root search, then the tail of the sum in closed form.

    It applies to normal, exponential, gamma, Poisson and negative binomial terms, and to sums of
    up to 2,000 uniform terms. The only random error is that of the root.

    Parameters
    ----------
    rtol : float, optional
        A closed form has nothing to refine, so this only warns if rounding may exceed this share
        of the probability.
    """

    name = "exact"

    rtol: float | None = None

    def __post_init__(self) -> None:
        checked_rtol(self.rtol)

    def _find(self, trial: Trial) -> Finding:
        total = trial.total
        if not has_closed_form(total):
            raise ValueError(
                f"method 'exact' needs a sum with a closed form, which {total.terms:,} terms of "
                f"{total.law!r} do not have; use method='simulation'"
            )
        roots, tail = trial.roots(), cache(partial(log_tail, total))
        spans, error = [], _ROUNDING * max(1, math.sqrt(total.terms) / 10)
        for level in map(trial.level, roots):
            low, high = tail(level.high), tail(level.low)
            spans.append(Span(tail(level.value), low * (1 + error), high * (1 - error)))
        worst = error * max((-span.value for span in spans if span.value > -math.inf), default=0)
        if self.rtol is not None and worst > self.rtol:
            warn(f"method 'exact' has rounding errors of {worst:.1g}, above rtol={self.rtol:g}")
        return Finding(roots, spans)


def has_closed_form(total: Sum) -> bool:
    if isinstance(total.law, Uniform):
        return total.terms <= _MAX_UNIFORM_TERMS
    return isinstance(total.law, _FAMILIES)


def log_tail(total: Sum, level: float) -> float:
    """Return log P(S > level) for a sum with a closed form."""
    certain = total.certain_log_tail(level)
    if certain is not None:
        return certain
    law, terms = total.law, total.terms
    match law:
        case Normal():
            return float(scipy.special.log_ndtr((total.mean - level) / total.sd))
        case Exponential():
            return log_tails.log_upper_gamma(terms, level / law.mean)
        case Gamma():
            return log_tails.log_upper_gamma(terms * law.shape, level / law.scale)
        case Poisson():
            return log_tails.log_lower_gamma(level // 1 + 1, total.mean)
        case NegativeBinomial():
            return log_tails.log_upper_beta(terms * law.n, level // 1 + 1, law.p)
    low, high = law.support
    return log_tails.log_irwin_hall(terms, (terms * high - level) / (high - low))
