"""The sum of independent terms: its moments, its lattice and its exponential tilts."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock.laws import Discrete, Exponential, Gamma, Law, NegativeBinomial, Normal, Poisson
from safestock.laws._internal import lattice_step, tilt_for_mean
from safestock.tail._problem.logarithms import log_complement

# A level this close to a possible value, as a share, is that value: adding 1e5 terms can round so.
_TIE = 1e-11
# Sums in a table from which several terms are drawn at once. At 96 kB it stays in the cache.
_MAX_GROUP_TABLE = 4096
# A wider sum of counts needs a table of over a megabyte, which costs more than it saves.
_MAX_COUNTS_SD = 3e3
# A tenth of what `Gamma` accepts.
_MAX_SHAPE = 1e9


class Tilt(NamedTuple):
    """The sum with its probabilities multiplied by exp(slope * x - log_mgf)."""

    slope: float
    log_mgf: float
    mean: float
    sd: float
    term: Law
    reached: bool  # whether the law could be tilted as far as was asked


@dataclass(frozen=True)
class Sum:
    """The sum of `terms` independent draws from `law`."""

    law: Law
    terms: int

    @property
    def mean(self) -> float:
        return self.terms * self.law.mean

    @property
    def sd(self) -> float:
        return math.sqrt(self.terms * self.law.variance)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support
        # A law with a limit to its tilts is unbounded, wherever its table stops.
        return self.terms * low, self.terms * high if math.isinf(self.law.tilt_limit) else math.inf

    @cached_property
    def step(self) -> float | None:
        return lattice_step(self.law)

    def snap(self, level: float) -> float:
        """A level with the same tail that rounding cannot confuse with a possible value."""
        if self.step is not None and abs(steps := level / self.step) < 2**51:
            return (math.floor(steps + min(_TIE * max(abs(steps), 1), 0.01)) + 0.5) * self.step
        if isinstance(self.law, Discrete):
            return level + _TIE * self.terms * float(np.abs(self.law.values).max())
        return level

    def certain_log_tail(self, level: float) -> float | None:
        """log P(S > level) for a snapped level that the sum always or never exceeds."""
        low, high = self.support
        if level == low and (atom := self.law.cdf(self.law.support[0])) > 0:  # as of clipped demand
            return log_complement(self.terms * math.log(atom))
        return -math.inf if level >= high else 0.0 if level <= low else None

    def tilt_to(self, level: float) -> Tilt:
        """The tilt that moves the mean to `level`, or a weaker one if there is no such tilt."""
        slope = tilt_for_mean(self.law, level / self.terms)
        reached, limit = slope is not None, self.law.tilt_limit
        if slope is None:
            slope = 0.99 * limit if level > self.mean and limit < math.inf else 0.0
        term = self.law.tilt(slope)
        tilted = Sum(term, self.terms)
        log_mgf = self.terms * self.law.cumulant(slope)
        return Tilt(slope, log_mgf, tilted.mean, tilted.sd, term, reached)

    def shortcut(self) -> list[tuple[Law, int]]:
        """Laws, each with a number of draws, whose total has the sum's law in few draws."""
        law, terms = self.law, self.terms
        tables = max(math.ceil(min(terms * law.variance / _MAX_COUNTS_SD**2, terms)), 1)
        match law:
            case Normal():
                return [(Normal(self.mean, self.sd), 1)]
            case Exponential():
                return [(Gamma(terms, law.mean), 1)]
            case Gamma():
                draws = math.ceil(terms * law.shape / _MAX_SHAPE)
                return [(Gamma(terms * law.shape / draws, law.scale), draws)]
            case Poisson():
                return [(Poisson(self.mean / tables), tables)]
            case NegativeBinomial():
                return [(NegativeBinomial(terms * law.n / tables, law.p), tables)]
            case Discrete():
                return self._grouped(law)
        return [(law, terms)]

    def _grouped(self, law: Discrete) -> list[tuple[Law, int]]:
        """Draw several terms at a time, from a table of their sums."""
        size = int(math.log(_MAX_GROUP_TABLE) / math.log(max(len(law.values), 2)) + 1e-9)
        add = partial(_enumerate, law)
        if self.step is not None:
            span = max((law.support[1] - law.support[0]) / self.step, 1)
            if _MAX_GROUP_TABLE / 2 / span >= size:
                size, add = int(_MAX_GROUP_TABLE / 2 / span), partial(_convolve, law, self.step)
        size = min(size, self.terms)
        if size < 2:
            return [(law, self.terms)]
        groups = (size, self.terms // size), (self.terms % size, 1)
        return [(add(size), draws) for size, draws in groups if size]


def _enumerate(law: Discrete, times: int) -> Discrete:
    """The law of the sum of `times` draws, from every combination of values."""
    values, probs = law.values, law.probs
    with np.errstate(under="ignore"):
        for _ in range(times - 1):
            values = np.add.outer(values, law.values).ravel()
            probs = np.outer(probs, law.probs).ravel()
    return Discrete(values, probs)


def _convolve(law: Discrete, step: float, times: int) -> Discrete:
    """The law of the sum of `times` draws on a lattice, by repeated squaring."""
    positions = np.round(law.values / step)
    single = np.bincount((positions - positions[0]).astype(np.intp), law.probs)
    probs: FloatArray = np.ones(1)
    with np.errstate(under="ignore"):
        for bit in f"{times:b}":
            probs = np.convolve(probs, probs)
            if bit == "1":
                probs = np.convolve(probs, single)
            probs[probs < 1e-100] = 0  # products of such numbers are slow subnormals
    return Discrete(step * (times * positions[0] + np.arange(len(probs))), probs)
