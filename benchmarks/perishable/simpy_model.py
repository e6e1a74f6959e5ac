"""Two shelves as one would write them in SimPy."""

import random
from collections import deque
from collections.abc import Iterator

import simpy


def simulate(supply_rates: tuple, demand_rates: tuple, events: int) -> tuple[float, float]:
    """Stock of A and lost demand, per unit of time, checking expiry only when a demand looks."""
    env, rng = simpy.Environment(), random.Random(1)
    items, done = (deque(), deque()), env.event()
    stays, count, lost = [0.0, 0.0], 0, 0

    def supply(shelf: int) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(rng.expovariate(supply_rates[shelf]))
            items[shelf].append(env.now)

    def demand(product: int) -> Iterator[simpy.Event]:
        nonlocal count, lost
        while count < events:
            yield env.timeout(rng.expovariate(demand_rates[product]))
            count += 1
            for shelf in range(product, -1, -1):
                while items[shelf] and items[shelf][0] + 1 <= env.now:
                    items[shelf].popleft()
                    stays[shelf] += 1
                    count += 1
                if items[shelf]:
                    stays[shelf] += env.now - items[shelf].popleft()
                    break
            else:
                lost += 1
        if not done.triggered:
            done.succeed()

    for i in range(2):
        env.process(supply(i))
        env.process(demand(i))
    env.run(done)
    return stays[0] / env.now, lost / env.now
