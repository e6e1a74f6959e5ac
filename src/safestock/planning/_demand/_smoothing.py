"""The level and spread of demand, by an average of exponential smoothers."""

import numpy as np
import scipy

from safestock.planning._arrays import TINY, Floats

# Memories from some 300 periods down to two. Each weight costs a pass over the history.
_SMOOTHING = (0.003, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)
_FORGETTING = 0.01  # of errors, per sale; more follows a new spread sooner, but with more noise
_WARM_UP = 3  # periods behind a forecast whose error counts half; first forecasts are unduly bad
_PRIOR_SALE = 0.5  # of a typical sale, so that a quiet spell does not take the level to zero
# Errors over whole intervals show drift and autocorrelation, but are few. With this many of them
# they count as much as the one-period errors do.
_PRIOR_WINDOWS = 20
_PRIOR_MEMORY = 10  # sales; a longer one suits steady demand, a shorter one shifts and trends
_LEAST_SELLING = 0.03  # stops that prior at the longest memory in _SMOOTHING
_PRIOR_FREEDOM = 4  # bounds the widening of a short history; less is safer, and holds more stock
_NEGLIGIBLE = 1e-9  # keeps an empty span or a perfect fit out of a division or a logarithm


def smooth(
    amounts: Floats, exposure: Floats, window: int, selling: Floats
) -> tuple[Floats, Floats, Floats]:
    """The level, the dispersion over `window` periods, and its degrees of freedom.

    Each smoothing weight forecasts every period from those before it. The weights' levels are
    averaged by how well they did, and their disagreement counts as spread.
    """
    periods = amounts.shape[1]
    history = np.cumsum(exposure > 0, axis=1)[:, :-1]
    # An error counts less if it is old, or if its forecast had little to go on.
    age = np.outer(selling, np.arange(periods - 2, -1, -1))
    weight = np.exp(-_FORGETTING * age) * history / (history + _WARM_UP)
    ends = np.minimum(np.arange(1, periods) + window, periods)
    window_weight = weight * (ends - np.arange(1, periods)) / window

    def over_windows(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=1)
        return sums[:, ends - 1] - sums[:, :-1]

    actual, window_actual = amounts[:, 1:], over_windows(amounts)
    window_exposure = over_windows(exposure)
    windows = _effective_count(window_weight) / window
    trust = windows / (windows + _PRIOR_WINDOWS)
    weighted_actual = weight * actual
    perfect = _dot(weight, scipy.special.xlogy(actual, actual) - actual)

    prior = _PRIOR_SALE * np.sqrt(1 - selling)[:, None]  # none for an item that always sells
    levels, dispersions, deviances = np.empty((3, len(_SMOOTHING), len(amounts)))
    for row, smoothing in enumerate(_SMOOTHING):
        growth = (1 - smoothing) ** -np.arange(periods)
        total = np.cumsum(amounts * growth, axis=1) / growth
        span = np.cumsum(exposure * growth, axis=1) / growth + _NEGLIGIBLE
        level = (total + prior / (1 + total)) / span
        one, whole = level[:, :-1] * exposure[:, 1:] + TINY, level[:, :-1] * window_exposure
        # Independent periods would add their errors, plus the error of the level that they share.
        independent = _dispersion(actual, one, weight) * (
            1 + (window - 1) / ((2 - smoothing) * np.maximum(span[:, -1], 1))
        )
        measured = _dispersion(window_actual, whole, window_weight)
        levels[row] = level[:, -1]
        dispersions[row] = trust * measured + (1 - trust) * independent
        deviances[row] = perfect + _dot(weight, one) - _dot(weighted_actual, np.log(one))

    errors = _effective_count(weight)
    # Half the usual log-likelihood, as the future may drift more than the past did; and a prior
    # that favours a memory of about _PRIOR_MEMORY sales.
    evidence = -errors / 4 * np.log(np.maximum(deviances, _NEGLIGIBLE))
    evidence -= (
        np.log(np.outer(_SMOOTHING, _PRIOR_MEMORY / np.maximum(selling, _LEAST_SELLING))) ** 2 / 2
    )
    shares = np.exp(evidence - evidence.max(axis=0))
    shares /= shares.sum(axis=0)
    rate = (shares * levels).sum(axis=0)
    variance = (shares * (dispersions * levels + window * (levels - rate) ** 2)).sum(axis=0)
    freedom = _PRIOR_FREEDOM + np.minimum(errors / 2, _dot(weight, (actual > 0).astype(float)))
    return rate, variance / rate, freedom


def _dispersion(actual: Floats, expected: Floats, weight: Floats) -> Floats:
    return _dot(weight, (actual - expected) ** 2) / (_dot(weight, expected) + TINY)


def _effective_count(weight: Floats) -> Floats:
    count: Floats = weight.sum(axis=1) ** 2 / (_dot(weight, weight) + TINY)
    return count


def _dot(first: Floats, second: Floats) -> Floats:
    sums: Floats = np.einsum("ij,ij->i", first, second)
    return sums
