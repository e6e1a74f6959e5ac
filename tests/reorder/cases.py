"""The reference cases as systems."""

import json
from pathlib import Path

from safestock import Discrete, Exponential, Gamma, ReorderSystem, SupplierQueue, Uniform

FOLDER = Path(__file__).parents[1] / "reference"
REFERENCE = {c["name"]: c for c in json.loads((FOLDER / "reorder.json").read_text())["cases"]}
PUBLISHED = [
    case
    for case in json.loads((FOLDER / "published.json").read_text())["cases"]
    if case["model"] == "ss"
]
KEYS = {"cost": "cost", "fill_rate": "fill_rate", "stockout_probability": "stockout"}


def system_of(name):
    case = REFERENCE[name]
    demand, lead = dict(case["demand"]), case["lead_time"]
    family = {"exponential": Exponential, "gamma": Gamma, "uniform": Uniform}[demand.pop("family")]
    lead_time = lead["periods"] if "periods" in lead else Discrete(lead["values"], lead["probs"])
    if "servers" in lead:
        lead_time = SupplierQueue(lead_time, servers=lead["servers"])
    return ReorderSystem(
        family(**demand),
        reorder_point=case["s"],
        order_up_to=case["S"],
        lead_time=lead_time,
        holding_cost=case["holding"],
        shortage_cost=case["shortage"],
        setup_cost=case["setup"],
        unit_cost=case["unit"],
        cost_timing=case["cost_timing"],
    )


def value_of(name, measure):
    return REFERENCE[name][KEYS[measure]]


def gradient_of(name, measure):
    return [REFERENCE[name][f"d{KEYS[measure]}_d{level}"] for level in "sS"]
