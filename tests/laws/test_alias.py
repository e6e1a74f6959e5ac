"""The alias tables behind discrete and tabulated laws."""

import numpy as np
import pytest
from scipy import stats

from safestock import Discrete, _kernels
from safestock.laws._samplers import Kind, pack_table

SEED = np.array([1, 2, 3], dtype=np.uint64)


def drawn(values, probs, size):
    out = np.empty(size)
    _kernels.sampling.fill(pack_table(Kind.ATOMS, values, probs), SEED, out)
    return out


@pytest.mark.parametrize("count", [1, 2, 3, 64, 65, 5000, 2**19])
@pytest.mark.parametrize("power", [0, 1, 8])
def test_a_table_holds_each_chance_to_rounding(count, power):
    probs = np.random.default_rng(count).uniform(0.01, 1, count) ** power
    packed = pack_table(Kind.ATOMS, np.arange(float(count)), probs)
    slots = int(packed[1])
    kept, alias = np.divmod(packed[2 : 2 + slots].view(np.int64), slots)
    share = (kept * slots).view(np.float64) - 1
    chances = (share + np.bincount(alias, 1 - share, slots)) / slots
    np.testing.assert_allclose(chances[:count], probs / probs.sum(), rtol=1e-7, atol=2**-52)
    assert not chances[count:].any()


@pytest.mark.parametrize("count", [2, 5, 20_000])  # the last takes slots from the fraction's bits
def test_draws_follow_the_table(count, isa):
    probs = 1.0 + np.arange(count) % 7
    seen = np.bincount(drawn(np.arange(float(count)), probs, 2_000_001).astype(int))
    assert stats.chisquare(seen, seen.sum() * probs / probs.sum()).pvalue > 1e-5


@pytest.mark.parametrize(
    "values",
    [
        [7, 8, 9], [-1, 0, 1], [0, 1, 3], [0.5, 1.5, 2.5], [0, 1e-3, 2e-3],
        [2**51 - 1, 2**51, 2**51 + 1], [-(2**52) - 3, -(2**52) - 2, -(2**52) - 1],
    ],
)  # fmt: skip
def test_the_same_entries_are_picked_whatever_their_values(values, isa):
    values, probs = np.array(values, dtype=float), np.array([0.2, 0.5, 0.3])
    picks = drawn(np.arange(3.0), probs, 1100).astype(int)
    assert set(picks) == {0, 1, 2}
    np.testing.assert_array_equal(drawn(values, probs, 1100), values[picks])


def test_a_value_that_cannot_occur_is_never_drawn(isa):
    assert set(Discrete([1, 2, 3], [0.5, 0, 0.5]).sample(10_000, rng=0)) == {1, 3}
    assert set(Discrete([4], [1]).sample(100, rng=0)) == {4}
