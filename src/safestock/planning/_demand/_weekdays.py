"""How demand follows the days of the week."""

import numpy as np
import scipy

from safestock.planning._arrays import TINY, Floats, Indices, Mask

_LOCAL_WEEKS = 4  # in a local level; fewer follow a shift sooner, but use up degrees of freedom
_SIGNIFICANCE = 0.01  # one item in a hundred that has no profile is given one
_LEAST_FREEDOM = 5  # with fewer residuals, a few equal counts would pass as a profile without noise
_LEAST_NOISE = 1e-9  # keeps the F statistic finite for a week that repeats exactly
_FORGETTING = 0.005  # per day; more follows a changing week sooner, but with more noise
_LEAST_SHARE = 0.02  # of the rate: a weekday that has not sold yet still can


def weekday_profile(amounts: Floats, seen: Mask, weekdays: Indices) -> Floats:
    """Weekday means over the overall mean, shrunk by the F statistic; 1 unless it is clear."""

    membership = (weekdays[:, None] == np.arange(7)).astype(float)

    def by_weekday(values: Floats) -> Floats:
        return np.asarray(values @ membership)

    # Dividing by the level around each week keeps a trend or a shift from passing as noise.
    weeks = np.arange(0, amounts.shape[1], _LOCAL_WEEKS * len(np.unique(weekdays)))
    lengths = np.diff(weeks, append=amounts.shape[1])
    local = np.add.reduceat(amounts, weeks, axis=1) / np.maximum(
        np.add.reduceat(seen, weeks, axis=1, dtype=float), 1
    )
    level = np.repeat(local, lengths, axis=1) * seen
    expected = by_weekday(level)
    ratios = np.where(expected > 0, by_weekday(amounts) / (expected + TINY), 1.0)
    days = np.count_nonzero(expected, axis=1)
    spare = np.count_nonzero(level, axis=1) - days - np.count_nonzero(local, axis=1) + 1
    between = (expected * (ratios - 1) ** 2).sum(axis=1) / np.maximum(days - 1, 1)
    residuals = (amounts - level * ratios[:, weekdays]) ** 2 / (level + TINY)
    within = residuals.sum(axis=1) / np.maximum(spare, 1)
    statistic = between / (within + _LEAST_NOISE)
    chance = scipy.special.fdtrc(np.maximum(days - 1, 1), np.maximum(spare, 1), statistic)
    clear = (chance < _SIGNIFICANCE) & (spare >= _LEAST_FREEDOM)
    recency = np.exp(-_FORGETTING * np.arange(amounts.shape[1])[::-1])
    ratios = (by_weekday(amounts * recency) + TINY) / (by_weekday(level * recency) + TINY)
    weight = np.where(clear, 1 - 1 / np.maximum(statistic, 1), 0.0)
    return np.maximum(1 + weight[:, None] * (ratios - 1), _LEAST_SHARE)
