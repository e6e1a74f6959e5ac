"""The coverage test of simulated values and gradients, against the policies' chains.

For continuous demand the truth is a run 1,000 times as long as the longer one tested.
"""

import warnings

from benchmarks.harness.coverage import SEEDS, Case, check_coverage, seeded
from benchmarks.harness.options import Seeds, some_of
from safestock import AccuracyWarning
from tests.lost_sales.cases import system

SIZES = 2000, 200_000
WHOLE = [
    ("zipkin_poisson_L4_p39", "unfilled_fraction"),
    ("zipkin_geometric_L2_p19", "cost"),
    ("bijvank_pack_7", "order_rate"),
    ("de_moor_life5_L2_fifo_w7", "outdating_rate"),
    ("slow_mover", "cost"),
    ("lumpy", "in_stock_probability"),
    ("mixed_issuing", "cost"),
    ("life_3_pack_setup", "on_hand"),
    ("platelets_life_3", "cost"),
    ("shop_week", "fill_rate"),
]
SMOOTH = [
    ("exponential_L1", {}, "cost"),
    ("exponential_L1", {"order_up_to": 50}, "fill_rate"),
    ("exponential_L1", {"reorder_point": 11, "setup_cost": 9}, "cost"),
    ("gamma_L2_capped", {"order_up_to": 19}, "cost"),
    ("gamma_L2_capped", {"order_up_to": 60, "max_order": 5}, "on_hand"),
    ("uniform_life_2", {}, "outdating_rate"),
    ("uniform_life_2", {"issuing": 0.5}, "in_stock_probability"),
    ("uniform_life_2", {"pack_size": 4}, "cost"),
]


def cases(verb, listed):
    for name, changes, measure in listed:
        call = getattr(system(name).replace(**changes), verb)
        truth = call(measure, n=1000 * SIZES[-1], rng=SEEDS).value
        for n in SIZES:
            label = ", ".join([name, *changes, measure, f"n={n:,}"])
            yield Case(label, seeded(call, measure, method="simulation", n=n), truth)


def whole_numbers():
    return [(name, {}, measure) for name, measure in WHOLE]


KINDS = {
    "values": lambda: cases("estimate", whole_numbers() + SMOOTH),
    "gradients": lambda: cases("gradient", SMOOTH),
    "steps": lambda: cases("gradient", whole_numbers()[:8]),
}


def main(kinds: some_of(KINDS) = None, seeds: Seeds = SEEDS) -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    check_coverage({kind: KINDS[kind]() for kind in kinds or KINDS}, seeds)
