"""The coverage test of each kind of interval.

Each kind takes about a minute.
"""

import warnings

from benchmarks.harness.coverage import SEEDS, Case, check_coverage, seeded
from benchmarks.harness.options import Seeds, some_of
from safestock import AccuracyWarning, NegativeBinomial
from safestock.reorder import Phantom
from tests.reorder.cases import gradient_of, system_of, value_of

ANY_LEAD_TIME = [
    ("phantom_paper_exp3", "stockout_probability"),
    ("phantom_paper_uniform12", "cost"),
    ("exp_lead2_end", "cost"),
    ("gamma_shape07", "fill_rate"),
    ("exp_crossing_start", "cost"),
    ("uniform_crossing", "stockout_probability"),
    ("exp_one_server_start", "cost"),
    ("gamma_two_servers", "fill_rate"),
]
CONSTANT = [
    ("phantom_paper_exp3", "cost"),
    ("phantom_paper_exp10", "fill_rate"),
    ("phantom_paper_uniform20", "cost"),
    ("exp_lead2_end", "cost"),
    ("exp_lead2_start", "stockout_probability"),
    ("gamma_lead0_start", "cost"),
    ("gamma_lead4", "fill_rate"),
    ("uniform_lead3", "cost"),
]


def cases(listed, sizes, method, verb="estimate"):
    truth_of = value_of if verb == "estimate" else gradient_of
    for name, measure in listed:
        call = getattr(system_of(name), verb)
        for n in sizes:
            yield Case(
                f"{name}, {measure}, n={n:,}",
                seeded(call, measure, method=method, n=n),
                truth_of(name, measure),
            )


def whole_numbers():
    """The exact method, which the tests check against Markov chains, is the truth here."""
    for name, measure in ANY_LEAD_TIME:
        system = system_of(name)
        system = system.replace(demand=NegativeBinomial(system.demand.mean, 0.5))
        for n in (2000, 50_000):
            yield Case(
                f"{name} in whole numbers, n={n:,}",
                seeded(system.estimate, measure, method="simulation", n=n),
                system.estimate(measure, method="exact").value,
            )


def horizons(verb):
    """Thirty periods, against a run 200 times as long as the longer one tested."""
    for name, measure in ANY_LEAD_TIME:
        call = getattr(system_of(name), verb)
        truth = call(measure, horizon=30, n=3_000_000, rng=SEEDS).value
        for n in (3000, 15_000):
            estimate = seeded(call, measure, horizon=30, n=n)
            yield Case(f"{name}, {measure}, n={n:,}", estimate, truth)


KINDS = {
    "values": lambda: cases(ANY_LEAD_TIME, (2000, 200_000), "simulation"),
    "gradients": lambda: cases(ANY_LEAD_TIME, (2000, 100_000), "simulation", "gradient"),
    "regenerative": lambda: cases(ANY_LEAD_TIME, (2000, 30_000), "regenerative"),
    "phantom": lambda: cases(CONSTANT, (2000, 20_000), "phantom", "gradient"),
    "whole_numbers": whole_numbers,
    "horizon": lambda: horizons("estimate"),
    "horizon_gradients": lambda: horizons("gradient"),
    "fu_hu": lambda: cases(CONSTANT, (2000, 20_000), "fu_hu", "gradient"),
    "one_phantom": lambda: cases(CONSTANT, (2000, 20_000), Phantom(parallel=False), "gradient"),
    "spa_left": lambda: cases(CONSTANT, (2000, 10_000), "spa_left", "gradient"),
    "spa_right": lambda: cases(CONSTANT, (2000, 10_000), "spa_right", "gradient"),
    "spa_two_sided": lambda: cases(CONSTANT, (2000, 10_000), "spa_two_sided", "gradient"),
}
DEFAULT = ("values", "gradients")


def main(kinds: some_of(KINDS, DEFAULT) = None, seeds: Seeds = SEEDS) -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    check_coverage({kind: KINDS[kind]() for kind in kinds or DEFAULT}, seeds)
