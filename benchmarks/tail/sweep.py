"""Random sums of demand, whose tails are common enough to be counted."""

from types import SimpleNamespace

import numpy as np

from benchmarks.harness.demands import random_demand
from benchmarks.harness.judge import BATCHES, Judge
from safestock import tail_probability

_DRAWS = 1_000_000


def try_one(rng: np.random.Generator, judge: Judge) -> str:
    demand, terms = random_demand(rng), int(rng.choice([1, 4, 12, 26, 52]))
    threshold = terms * demand.mean + rng.uniform(0.5, 3.2) * demand.sd * terms**0.5

    def plain(times: int) -> dict[str, np.ndarray]:
        each = times * _DRAWS // (BATCHES * terms)
        sums = demand.draw(rng, BATCHES * each * terms).reshape(BATCHES, each, terms).sum(axis=2)
        return {"probability": (sums > threshold).mean(axis=1)}

    found = judge.call(tail_probability, demand.law, terms=terms, threshold=threshold)
    if found is not None:
        judge.agrees("tail_probability", SimpleNamespace(probability=found), plain)
    return f"{terms} terms of {demand.label}"
