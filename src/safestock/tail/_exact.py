"""The batched root search, then the tail of the sum in closed form."""

import math
from dataclasses import dataclass
from functools import cache, partial

import scipy

from safestock.laws import Exponential, Gamma, NegativeBinomial, Normal, Poisson, Uniform
from safestock.tail import _special
from safestock.tail._question import Answer, Method, Question, Span
from safestock.tail._sum import Sum

# The Irwin-Hall recursion takes time in the square of the number of terms.
MOST_UNIFORM_TERMS = 2000

# The error of a log tail, as a share of its size.
_ROUNDING = 1e-12
_FAMILIES = Normal, Exponential, Gamma, Poisson, NegativeBinomial


@dataclass(frozen=True)
class Exact(Method):
    """The batched root search, then the tail of the sum in closed form.

    It applies to normal, exponential, gamma, Poisson and negative binomial terms, and to sums of
    up to 2,000 uniform terms. The only random error is that of the root.
    """

    name = "exact"

    def _answer(self, question: Question) -> Answer:
        total = question.total
        if not has_closed_form(total):
            raise ValueError(
                f"method 'exact' needs a sum with a closed form, which {total.terms:,} terms of "
                f"{total.law!r} do not have; use method='simulation'"
            )
        roots, tail = question.roots(), cache(partial(log_tail, total))
        spans = []
        for level in map(question.level, roots):
            low, high = tail(level.high), tail(level.low)
            error = _ROUNDING * max(1, math.sqrt(total.terms) / 10)
            spans.append(Span(tail(level.value), low * (1 + error), high * (1 - error)))
        return Answer(roots, spans)


def has_closed_form(total: Sum) -> bool:
    if isinstance(total.law, Uniform):
        return total.terms <= MOST_UNIFORM_TERMS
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
            return _special.log_upper_gamma(terms, level / law.mean)
        case Gamma():
            return _special.log_upper_gamma(terms * law.shape, level / law.scale)
        case Poisson():
            return _special.log_lower_gamma(level // 1 + 1, total.mean)
        case NegativeBinomial():
            return _special.log_lower_beta(level // 1 + 1, terms * law.n, 1 - law.p)
    low, high = law.support
    return _special.log_irwin_hall(terms, (terms * high - level) / (high - low))
