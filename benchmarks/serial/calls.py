"""The default calls of `SerialSystem`, with their targets in ticks."""

from functools import partial

from benchmarks.harness.calls import LAWS, DefaultCall, levels, new, objective
from safestock import SerialSystem, evaluate_many

LEVELS = 30, 60


def line(law, rng):
    return SerialSystem(
        LAWS[law](rng),
        capacity=[14, 10],
        lead_time=[1, 1],
        base_stock=levels(rng, law, LEVELS),
        holding_cost=[2, 1],
        shortage_cost=40,
    )


def replace_levels(rng):
    model = line("normal", rng)
    return lambda: model.replace(base_stock=levels(rng, "normal", LEVELS))


def evaluate_twenty(rng):
    candidate = replace_levels(rng)
    return lambda: evaluate_many([candidate() for _ in range(20)], "cost")


def default_calls():
    for law, target in zip(LAWS, (0.4, 0.5, 4, 4, 25), strict=True):
        build = partial(line, law)
        yield DefaultCall(f"line, {law}: new, evaluate", target, new(build, "evaluate"))
    for law, target in zip(LAWS, (0.1, 0.2, 1.5, 1.5, 5), strict=True):
        yield DefaultCall(f"line, {law}: objective", target, objective(line, law, LEVELS))
    for law, size, optimize in ("poisson", 0.8, 6), ("gamma", 6, 40):
        build = partial(line, law)
        yield DefaultCall(f"line, {law}: new, size", size, new(build, "size", fill_rate=0.999))
        yield DefaultCall(f"line, {law}: new, optimize", optimize, new(build, "optimize"))
    yield DefaultCall("line: replace the levels", 0.04, replace_levels)
    yield DefaultCall("line, normal: evaluate_many of 20", 25, evaluate_twenty)
