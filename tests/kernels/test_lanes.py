import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from safestock import Uniform, _kernels
from safestock.laws._internal import sampler

SEED = np.array([2**64 - 1, 12345, 7], dtype=np.uint64)
RNG = np.random.default_rng(0)


def test_each_lane_is_numpys_sfc64(isa):
    out = np.empty((100, _kernels.LANES))
    _kernels.sampling.fill(sampler(Uniform(0, 1)), SEED, out.ravel())
    for lane, state in enumerate(_kernels.lane_probe.stream_states(SEED, 0)):
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": np.array(state, dtype=np.uint64)}}
        expected = ((generator.random_raw(100) >> np.uint64(12)) + 0.5) / 2**52
        np.testing.assert_array_equal(out[:, lane], expected)


def test_keys_blocks_purposes_and_lanes_give_distinct_streams(isa):
    states = [
        state
        for seed in np.ndindex(3, 3, 3)
        for purpose in range(3)
        for state in _kernels.lane_probe.stream_states(np.array(seed, dtype=np.uint64), purpose)
    ]
    assert len({state[0] for state in states}) == len(states)


def signed_sizes(low, high):
    return RNG.choice([-1, 1], 512) * 10 ** RNG.uniform(low, high, 512)


POINTS = {
    "log": [
        2 ** RNG.uniform(-1022, 1023, 512),
        RNG.uniform(0.5, 2, 1024),
        1 + signed_sizes(-15, -1),
    ],
    "log1p": [signed_sizes(-300, 0), RNG.uniform(-1, 3, 1024), 10 ** RNG.uniform(0, 300, 512)],
    "exp": [RNG.uniform(-708, 709, 1024), signed_sizes(-20, 1), np.repeat([-708, 709], 16)],
    "expm1": [RNG.uniform(-2, 2, 1024), signed_sizes(-300, 1), RNG.uniform(-800, 709, 512)],
}


@pytest.mark.parametrize("name", POINTS)
def test_elementary_functions_have_their_stated_accuracy(name, isa):
    x = np.concatenate(POINTS[name])
    y = x.copy()
    _kernels.lane_probe.apply(name, y)
    with mpmath.workdps(30):
        errors = [abs(b / getattr(mpmath, name)(a) - 1) for a, b in zip(x, y, strict=True)]
    assert max(errors) < 5e-16


def test_exp_saturates_outside_its_range(isa):
    x = np.tile([-np.inf, -709.0, 710.0, np.inf], 8)
    _kernels.lane_probe.apply("exp", x)
    np.testing.assert_allclose(x[:4], [0, 0, np.exp(709), np.exp(709)], rtol=1e-15)


def test_floor(isa):
    x = np.arange(-32, 32) / 4
    expected = np.floor(x)
    _kernels.lane_probe.apply("floor", x)
    np.testing.assert_array_equal(x, expected)


SPECIAL = np.array([np.nan, -np.inf, -1.5, -0.0, 0.0, 5e-324, 2.0, np.inf])
# Every pair of them, in enough orders that each lane meets each.
PAIRS = np.random.default_rng(2).permutation(np.arange(4096) % 64)
A, B = SPECIAL[PAIRS // 8], SPECIAL[PAIRS % 8]


def test_square_roots_are_correctly_rounded(isa):
    x = np.concatenate([A, POINTS["log"][0]])
    with np.errstate(invalid="ignore"):
        expected = np.sqrt(x)
    _kernels.lane_probe.apply("sqrt", x)
    np.testing.assert_array_equal(x, expected)


def test_max_and_min_give_their_second_argument_on_a_tie_or_a_nan(isa):
    high, low = np.empty((2, len(A)))
    _kernels.lane_probe.extremes(A, B, high, low)
    assert high.tobytes() == np.where(A > B, A, B).tobytes()
    assert low.tobytes() == np.where(A < B, A, B).tobytes()


@pytest.mark.parametrize("name", ["greater", "greater_equal", "equal"])
def test_masks_select_list_and_count_their_lanes(name, isa):
    holds, chosen = getattr(np, name)(A, B), np.empty(len(A))
    bits, count = _kernels.lane_probe.compare(name, A, B, chosen)
    assert chosen.tobytes() == np.where(holds, A, B).tobytes()
    assert bits == sum(1 << int(i) for i in np.flatnonzero(holds))
    assert count == holds.sum()


def test_gather_and_append_keep_lane_order(isa):
    table = np.arange(50.0) ** 2
    index = np.maximum(np.random.default_rng(1).integers(-49, 50, 4096), 0)
    out = np.empty(len(index) + 8)
    size = _kernels.lane_probe.take_positive(table, index.astype(float), out)
    np.testing.assert_array_equal(out[:size], table[index[index > 0]])


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("portable", "instruction set: portable"), ("mmx", "SAFESTOCK_ISA='mmx' is not")],
)
def test_the_environment_chooses_the_instruction_set(choice, expected):
    done = subprocess.run(
        [sys.executable, "-c", "import safestock; safestock.show_config()"],
        env=os.environ | {"SAFESTOCK_ISA": choice},
        capture_output=True,
        text=True,
    )
    assert expected in done.stdout + done.stderr
