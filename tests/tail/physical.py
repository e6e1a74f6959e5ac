"""Tails of sums by the plainest means, sharing no code with the library."""

import numpy as np
from scipy import signal


def counted_tail(draw, terms, level, sums=200_000):
    """The share of plainly drawn sums above `level`, and its standard error."""
    share = np.mean(sum(draw(sums) for _ in range(terms)) > level)
    return share, np.sqrt(share * (1 - share) / sums)


def convolved_tail(probs, terms, level):
    """P(S > level) for terms on 0, 1, 2, ..., by adding one term at a time."""
    total = np.ones(1)
    for _ in range(terms):
        total = np.convolve(total, probs)
    return total[int(np.floor(level)) + 1 :].sum()


def gridded_tail(cdf, terms, level, cells=20_000):
    """P(S > level) for non-negative continuous terms rounded to a fine grid; good above 1e-10."""
    step = level / (cells + 0.5)
    probs = np.diff(cdf(step * (np.arange(cells + 1) + 0.5)), prepend=0)
    total = probs
    for _ in range(terms - 1):
        total = signal.fftconvolve(total, probs)[: cells + 1]
    return 1 - total.sum()
