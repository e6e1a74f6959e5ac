"""The coverage test for each kind of interval that `ReorderSystem` gives.

Run as `python -m benchmarks.reorder_coverage [kind ...]`.
"""

import sys
import warnings

from benchmarks.coverage import Case, report_coverage
from safestock import AccuracyWarning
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
                lambda seed, c=call, m=measure, n=n: c(m, method=method, n=n, rng=seed),
                truth_of(name, measure),
            )


KINDS = {
    "values": lambda: cases(ANY_LEAD_TIME, (2000, 200_000), "simulation"),
    "gradients": lambda: cases(ANY_LEAD_TIME, (2000, 100_000), "simulation", "gradient"),
    "regenerative": lambda: cases(ANY_LEAD_TIME, (2000, 30_000), "regenerative"),
    "phantom": lambda: cases(CONSTANT, (2000, 20_000), "phantom", "gradient"),
    "fu_hu": lambda: cases(CONSTANT, (2000, 20_000), "fu_hu", "gradient"),
    "one_phantom": lambda: cases(CONSTANT, (2000, 20_000), Phantom(parallel=False), "gradient"),
    "spa_left": lambda: cases(CONSTANT, (2000, 10_000), "spa_left", "gradient"),
    "spa_right": lambda: cases(CONSTANT, (2000, 10_000), "spa_right", "gradient"),
    "spa_two_sided": lambda: cases(CONSTANT, (2000, 10_000), "spa_two_sided", "gradient"),
}
DEFAULT = ("values", "gradients", "regenerative", "phantom")

if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    chosen = sys.argv[1:] or DEFAULT
    if not set(chosen) <= set(KINDS):
        sys.exit(f"the kinds are {', '.join(KINDS)}")
    passed = []
    for kind in chosen:
        print(kind)
        passed.append(report_coverage(KINDS[kind]()))
    sys.exit(not all(passed))
