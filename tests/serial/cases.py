import json
from pathlib import Path

import numpy as np

import safestock as ss

REFERENCE = Path(__file__).parents[1] / "reference"
CASES = {
    case["name"]: case for case in json.loads((REFERENCE / "serial.json").read_text())["cases"]
}
SERVICE = ("stockout_probability", "backlog", "unfilled_fraction", "in_stock_probability")

FAMILIES = {
    "exponential": ss.Exponential,
    "gamma": ss.Gamma,
    "hyperexponential": ss.HyperExponential,
    "poisson": ss.Poisson,
    "negative_binomial": ss.NegativeBinomial,
    "discrete": ss.Discrete,
}


def line_of(name):
    case = CASES[name]
    parameters = dict(case["demand"])
    demand = FAMILIES[parameters.pop("family")](**parameters)
    return ss.SerialSystem(demand, capacity=case["capacity"], base_stock=case["base_stock"])


def assert_agrees(estimate, truth, truth_stderr=0.0):
    """Within 2.3 half-widths, or 4.5 standard errors: a chance of 7e-6 to fail by luck."""
    reach = np.maximum(estimate.high - estimate.value, estimate.value - estimate.low)
    allowed = np.hypot(2.3 * reach, 4.5 * truth_stderr)
    assert np.all(np.abs(estimate.value - truth) <= allowed), (estimate, truth)


QUICK = [name for name in CASES if name != "heavy_traffic"]
PAPER = [
    ("tilted", "stockout_probability"),
    ("randomized", "backlog"),
    ("randomized", "unfilled_fraction"),
    ("randomized_control", "backlog"),
    ("randomized_control", "unfilled_fraction"),
    ("regenerative", "stockout_probability"),
    ("regenerative", "backlog"),
    ("regenerative", "unfilled_fraction"),
    ("single_stage", "unfilled_fraction"),
]
