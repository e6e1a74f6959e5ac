"""Items on shelves, one by one, sharing no code with the library."""

from bisect import bisect
from collections import deque

import numpy as np

BATCHES = 30


def poisson_times(rng, rate, horizon):
    return np.sort(rng.uniform(0, horizon, rng.poisson(rate * horizon)))


def markovian_times(rng, process, horizon):
    quiet, arrival = (np.array(matrix, float) for matrix in process)
    leaving = -quiet.diagonal()
    steps = np.cumsum(np.hstack([quiet + np.diag(leaving), arrival]) / leaving[:, None], axis=1)
    steps, leaving, times, now, phase = steps.tolist(), leaving.tolist(), [], 0.0, 0
    count = int(1.2 * max(leaving) * horizon) + 100
    for wait, pick in np.array([rng.exponential(size=count), rng.random(count)]).T.tolist():
        now += wait / leaving[phase]
        arrives, phase = divmod(bisect(steps[phase], pick), len(leaving))
        if arrives and now < horizon:
            times.append(now)
    return np.array(times)


def run_shelves(supplies, demands, lives, lists, horizon):
    """Each measure in each of BATCHES stretches of time, after one that is discarded."""
    size, length = len(lives), horizon / (BATCHES + 1)
    streams = [*supplies, *demands]
    times = np.concatenate(streams)
    kinds = np.repeat(np.arange(2 * size), [len(stream) for stream in streams])
    order = times.argsort()
    stay, expired, lost, overflow, ages = np.zeros((5, BATCHES + 1, size))
    issued = np.zeros((BATCHES + 1, size, size))
    shelves = [deque() for _ in lives]
    for now, kind in zip(times[order].tolist(), kinds[order].tolist(), strict=True):
        batch, product = int(now / length), kind % size
        for i in lists[product] if kind >= size else [product]:
            while shelves[i] and now - shelves[i][0] >= lives[i]:
                shelves[i].popleft()
                expired[batch, i] += 1
                stay[batch, i] += lives[i]
        if kind < size:
            shelves[product].append(now)
            continue
        overflow[batch, product] += not shelves[product]
        source = next((i for i in lists[product] if shelves[i]), None)
        if source is None:
            lost[batch, product] += 1
            continue
        age = now - shelves[source].popleft()
        issued[batch, product, source] += 1
        stay[batch, source] += age
        ages[batch, source] += age
    totals = {
        "stock": stay,
        "outdating_rate": expired,
        "overflow_rate": overflow,
        "lost_rate": lost,
        "issue_rate": issued,
    }
    measures = {name: total[1:] / length for name, total in totals.items()}
    return measures | {"age_at_issue": (ages / np.maximum(issued.sum(axis=1), 1))[1:]}


def run_system(system, horizon, seed):
    rng, names = np.random.default_rng(seed), list(system.supply)
    life = system.shelf_life
    return run_shelves(
        [poisson_times(rng, system.supply[name], horizon) for name in names],
        [poisson_times(rng, system.demand[name], horizon) for name in names],
        [life if isinstance(life, float) else life[name] for name in names],
        [[names.index(x) for x in (name, *system.substitutes.get(name, ()))] for name in names],
        horizon,
    )


def assert_agrees(batches, value, stderr=0.0, *, granularity=0.0):
    """Within 4.5 standard errors. `granularity` is one count, for events too rare to have any."""
    error = np.hypot(batches.std(axis=0, ddof=1) / np.sqrt(len(batches)), stderr)
    np.testing.assert_array_less(
        abs(batches.mean(axis=0) - value), 4.5 * error + 5 * granularity + 1e-12
    )
