"""The batched root search, then the tail of the sum in closed form or by convolution."""

import math
from dataclasses import dataclass

import scipy

from safestock._common.solving import checked_rtol
from safestock._engine import warn
from safestock.laws import Exponential, Gamma, NegativeBinomial, Normal, Poisson, Uniform
from safestock.tail._exact import log_tails
from safestock.tail._exact.convolution import convolved_log_tails
from safestock.tail._exact.term import has_terms
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Finding, Root, Span, Trial

# The Irwin-Hall recursion takes time in the square of the terms, about 0.1 seconds here.
_MAX_UNIFORM_TERMS = 2000

# The error of a log tail, as a share of its size: it lets special functions lose four digits.
_ROUNDING = 1e-12
# That of the other exact methods; and a tenth of what sampling would give.
_USUAL_RTOL, _ROUGH_RTOL = 1e-6, 1e-3
_FAMILIES = Normal, Exponential, Gamma, Poisson, NegativeBinomial


@dataclass(frozen=True)
class Exact(TailMethod):
    """The batched root search, then the tail of the sum in closed form or by convolution.

    Normal, exponential, gamma, Poisson and negative binomial terms have a closed form, as do up to
    2,000 uniform terms. Any other continuous law, however heavy its tail, and any law on evenly
    spaced values is convolved. The only random error is that of the root.

    Parameters
    ----------
    rtol : float, optional
        The relative error to which a convolution is refined, and above which the method warns.
        By default it refines to 1e-6 and warns above 1e-3.
    """

    name = "exact"

    rtol: float | None = None

    def __post_init__(self) -> None:
        checked_rtol(self.rtol)

    def _find(self, trial: Trial) -> Finding:
        total = trial.total
        if not applies(total):
            raise ValueError(
                "method 'exact' needs a sum with a closed form, or terms that are continuous or "
                f"evenly spaced, which those of {total.law!r} are not; use method='simulation'"
            )
        return self._beyond(trial, trial.roots())

    def _beyond(self, trial: Trial, roots: list[Root]) -> Finding:
        if trial.root_only:
            return Finding(roots, [Span(-math.inf, -math.inf, 0.0)] * len(roots))
        total, levels = trial.total, [trial.level(root) for root in roots]
        points = {point for level in levels for point in level}
        closed = has_closed_form(total)
        if closed:
            error = _ROUNDING * max(1, math.sqrt(total.terms) / 10)
            logs = {point: log_tail(total, point) for point in points}
            tails = {point: Span(x, x * (1 + error), x * (1 - error)) for point, x in logs.items()}
        else:
            tails = convolved_log_tails(total, points, self.rtol or _USUAL_RTOL)
        spans = [Span(tails[x.value].value, tails[x.high].low, tails[x.low].high) for x in levels]
        centres = [tails[level.value] for level in levels]
        worst = max(
            (tail.high - tail.value for tail in centres if tail.high > -math.inf), default=0
        )
        if self.rtol is not None or not closed:  # the logarithm of a closed form keeps its digits
            self._check(worst, closed)
        return Finding(roots, spans)

    def _check(self, error: float, closed: bool) -> None:
        if error > (allowed := self.rtol or _ROUGH_RTOL):
            size = f"of {math.expm1(error):.1g}" if error < 1 else "larger than the probability"
            causes = "rounding errors"
            if not closed:
                causes = "errors (of rounding, of its grid, or of terms beyond the law's table)"
            warn(f"method 'exact' has {causes} {size}, above rtol={allowed:g}; see low and high")


def applies(total: Sum) -> bool:
    return has_closed_form(total) or has_terms(total.law)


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
