"""The default calls of `ReorderSystem`, with their targets in ticks."""

from functools import partial

from benchmarks.harness.calls import LAWS, DefaultCall, levels, new, objective
from safestock import ReorderSystem

LEVELS = 25, 50


def store(law, rng, lead_time=2):
    low, high = levels(rng, law, LEVELS)
    return ReorderSystem(
        LAWS[law](rng),
        reorder_point=low,
        order_up_to=high,
        lead_time=lead_time,
        holding_cost=1,
        shortage_cost=9,
        setup_cost=32,
    )


def new_optimum(law, lead_time=2):
    return new(partial(store, law, lead_time=lead_time), "optimize", fill_rate=0.99)


def short_simulation(rng):
    model = store("gamma", rng)
    return lambda: model.estimate("cost", method="simulation", n=2048, rng=rng)


def default_calls():
    for law, evaluate, optimize in ("poisson", 0.25, 0.6), ("gamma", 1.2, 10):
        build = partial(store, law)
        yield DefaultCall(f"store, {law}: new, evaluate", evaluate, new(build, "evaluate"))
        yield DefaultCall(f"store, {law}: new, optimize", optimize, new_optimum(law))
    yield DefaultCall("store, gamma: objective", 0.3, objective(store, "gamma", LEVELS))
    crossing = new_optimum("gamma", [1, 1, 3, 6])
    yield DefaultCall("store, gamma, crossing: new, optimize", 20, crossing)
    yield DefaultCall("store: simulate 2,048 periods", 0.15, short_simulation)
