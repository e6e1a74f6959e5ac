"""The default calls of `PerishableSystem`, with their targets in ticks."""

from benchmarks.harness.calls import DefaultCall, near, new
from safestock import PerishableSystem


def bank(rng):
    return PerishableSystem(
        supply={"O": near(rng, 25), "AB": near(rng, 20)},
        demand={"O": near(rng, 20), "AB": near(rng, 30)},
        shelf_life=1,
        substitutes={"AB": ["O"]},
    )


def default_calls():
    yield DefaultCall("pair of shelves: new, evaluate", 1.2, new(bank, "evaluate"))
    yield DefaultCall("pair of shelves: new, gradient", 5, new(bank, "gradient", "total_lost_rate"))
    yield DefaultCall("pair of shelves: new, optimize", 150, new(bank, "optimize", fill_rate=0.99))
