"""A few random systems of each model. `python -m benchmarks sweep` tries hundreds."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.harness.judge import BATCHES, Judge
from benchmarks.sweep import SWEPT, sweep
from safestock import Estimate

pytest.importorskip("numba")

COUNT = 6


@pytest.mark.parametrize("model", SWEPT)
def test_random_systems_match_plain_simulations(model):
    judge = sweep(model, 0, range(COUNT))
    assert not judge.faults
    assert judge.compared >= COUNT / 2


def test_the_judge_sees_a_wrong_value_and_a_missed_target():
    rng, judge = np.random.default_rng(0), Judge()

    def plain(times):
        return {"fill_rate": rng.normal(0.9, 0.005 / times**0.5, BATCHES)}

    for value in 0.9, 0.91:
        found = SimpleNamespace(fill_rate=Estimate(value, 0.0, value, value, 0, "exact"))
        judge.agrees(f"evaluate {value}", found, plain)
        judge.meets(f"size {value}", ("fill_rate", value), plain)
    assert [fault.partition(":")[0] for fault in judge.faults] == ["evaluate 0.91", "size 0.91"]
