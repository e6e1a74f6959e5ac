"""The kernel's tilted sums of 26 terms, five standard deviations out."""

import math
from functools import partial, reduce

import numba
import numpy as np
from scipy import stats

from benchmarks.harness.draws import numba_draw
from benchmarks.harness.kernel import Kernel, Peer, Workload, variates
from benchmarks.harness.processes import run_peer
from safestock import Discrete, Exponential, Gamma, Poisson, TailProblem
from safestock.laws._internal import as_law, tilt_for_mean

TERMS = 26
_WEIGHTS = stats.nbinom(4, 0.25).pmf(np.arange(64))
LAWS = {
    "exponential": Exponential(10),
    "gamma": Gamma(2.5, 4),
    "poisson": Poisson(4),
    "tabulated": Discrete(np.arange(64), _WEIGHTS / _WEIGHTS.sum()),
    "tabulated, off any lattice": Discrete(np.arange(64) ** 1.1, _WEIGHTS / _WEIGHTS.sum()),
    "tabulated Weibull": as_law(stats.weibull_min(1.5, scale=10), "law"),
}


OPENTURNS = """
import time
import openturns as ot
terms = ot.JointDistribution([ot.Exponential(1.0)] * 26)
start = time.perf_counter()
terms.getSample(100_000)
print((time.perf_counter() - start) / 100_000)
"""


def numba_loop(term, slope, level, n, alias=False):
    """The tilted estimator's mean and standard error, adding the terms one at a time."""
    draw, first, second = numba_draw(term, alias)

    @numba.njit(fastmath=True)
    def loop(rng, first, second):
        total = squares = 0.0
        for _ in range(n):
            excess = -level
            for _ in range(TERMS):
                excess += draw(rng, first, second)
            if excess > 0:
                weight = math.exp(-slope * excess)
                total += weight
                squares += weight * weight
        mean = total / n
        return mean, math.sqrt((squares / n - mean * mean) / n)

    rng = np.random.default_rng(0)
    return lambda: loop(rng, first, second)


def draws_of_a_sum(term):
    """The law that the library draws from for one sum of these terms, and how many times."""
    match term:
        case Exponential():
            return Gamma(TERMS, term.mean), 1
        case Gamma():
            return Gamma(TERMS * term.shape, term.scale), 1
        case Poisson():
            return Poisson(TERMS * term.mean), 1
        case Discrete() if np.array_equal(term.values, np.arange(len(term.values))):
            probs = reduce(np.convolve, [term.probs] * TERMS)
            return Discrete(np.arange(len(probs)), probs), 1
        case Discrete():
            pairs = np.add.outer(term.values, term.values), np.outer(term.probs, term.probs)
            return Discrete(*map(np.ravel, pairs)), TERMS // 2
    return term, TERMS


def workload(law_name, n=1_000_000, alias=False):
    law = LAWS[law_name]
    level = TERMS * law.mean + 5 * math.sqrt(TERMS * law.variance)
    problem = TailProblem(law, terms=TERMS, threshold=level)
    slope = tilt_for_mean(law, level / TERMS)
    drawn, draws = draws_of_a_sum(law.tilt(slope))
    return Workload(
        ours=partial(problem.estimate, method="simulation", n=n, rng=0),
        numba=numba_loop(law.tilt(slope), slope, level, n, alias),
        limit=variates((drawn, draws * n), block=10_000),
        steps=n,
    )


PEER = Peer("OpenTURNS", "exponential", lambda: run_peer("openturns", OPENTURNS))
KERNEL = Kernel("tilted sums", LAWS, workload, PEER)
