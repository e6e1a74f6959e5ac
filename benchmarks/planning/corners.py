"""CPU seconds of plans that need more than a plain level, with the text that the command prints."""

import time

import numpy as np
import pandas as pd

from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine
from safestock.planning import Planner

CASES = [
    (2, {"lead_time": 1000, "capacity": 14}),
    (2, {"lead_time": "2,300,1000"}),
    (2, {"lead_time": "2,300,1000", "method": "simulation"}),
    (2000, {"lead_time": "2,3,3,8"}),
    (200, {"lead_time": 2, "capacity": 14}),
    (200, {"lead_time": 2, "setup_cost": 50, "holding_cost": 1}),
    (20, {"lead_time": 2, "method": "simulation"}),
    (20, {"lead_time": 2, "capacity": 14, "method": "simulation"}),
    (20, {"lead_time": "2,3,3,8", "method": "simulation"}),
    (2, {"lead_time": 2, "setup_cost": 50, "holding_cost": 1, "method": "simulation"}),
]


def main() -> None:
    print(machine())
    table = Table(("options", "<64"), ("items", "5,"), ("planned", ","), ("CPU s", "6.2f"))
    for items, options in CASES:
        demand = np.random.default_rng(0).negative_binomial(10, 0.5, (180, items))
        history = pd.DataFrame(demand, pd.date_range("2024-01-01", periods=180))
        start = time.process_time()
        planner = Planner(history, fill_rate=0.99, **options)
        planner.describe(plan := planner.plan())
        label = " ".join(f"{name}={value}" for name, value in options.items())
        table.row(label, items, plan["order_up_to"].count(), time.process_time() - start)
