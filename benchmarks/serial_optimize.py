"""The serial optimiser against stockpyl's on published cases, and from 2 to 100 stages."""

import json
import time
from pathlib import Path

import numpy as np

from benchmarks.peers import run_peer
from benchmarks.timing import best_times, machine
from safestock import Gamma, Normal, Poisson, SerialSystem

PUBLISHED = Path(__file__).parents[1] / "tests" / "reference" / "published.json"
CASES = [case for case in json.loads(PUBLISHED.read_text())["cases"] if case["model"] == "serial"]

STOCKPYL = """
import json, time
from stockpyl.demand_source import DemandSource
from stockpyl.ssm_serial import optimize_base_stock_levels
seconds = []
for case in CASES:
    demand, stages = case["demand"], len(case["lead_times"])
    kind, sd = ("N", demand["sd"]) if "sd" in demand else ("P", None)
    source = DemandSource(type=kind, mean=demand["mean"], standard_deviation=sd)
    best = float("inf")
    for _ in range(1 if sd else 5):
        start = time.perf_counter()
        optimize_base_stock_levels(
            num_nodes=stages,
            echelon_holding_cost=dict(enumerate(case["echelon_holding_costs"], 1)),
            lead_time=dict(enumerate(case["lead_times"], 1)),
            stockout_cost=case["backorder_cost"],
            demand_source=source,
        )
        best = min(best, time.perf_counter() - start)
    seconds.append(best)
print(json.dumps(seconds))
"""


def solve_published(case: dict) -> tuple:
    period = min(case["lead_times"])
    lead_times = [round(t / period) - (i > 0) for i, t in enumerate(case["lead_times"])]
    mean, sd = case["demand"]["mean"] * period, case["demand"].get("sd")
    line = SerialSystem(
        Normal(mean, sd) if sd else Poisson(mean),
        lead_time=lead_times,
        holding_cost=case["echelon_holding_costs"],
        shortage_cost=case["backorder_cost"],
    )
    return line.optimize().system.base_stock


def random_line(demand, stages: int) -> SerialSystem:
    rng = np.random.default_rng(stages)
    return SerialSystem(
        demand,
        capacity=rng.integers(11, 21, stages),
        lead_time=rng.integers(0, 3, stages),
        holding_cost=rng.uniform(0.2, 1, stages),
    )


def main() -> None:
    print(machine())
    theirs = run_peer("stockpyl", f"CASES = {CASES!r}\n{STOCKPYL}")
    ours = best_times({case["id"]: lambda case=case: solve_published(case) for case in CASES})
    for (name, seconds), peer in zip(ours.items(), theirs, strict=True):
        print(f"{name:<34}{seconds * 1e3:8.2f} ms, stockpyl {peer * 1e3:6.0f} ms", end="")
        print(f": {peer / seconds:.0f} times")
    print(f"all together: {sum(theirs) / sum(ours.values()):.0f} times")

    print("\nFill rate 99.999%, mean demand 10, capacities 11 to 20, lead times 0 to 2; seconds")
    print(f"{'stages':>6}{'Poisson':>10}{'gamma':>10}")
    for stages in (2, 5, 10, 20, 50, 100):
        print(f"{stages:>6}", end="")
        for demand in (Poisson(10), Gamma(2.5, 4)):
            start = time.perf_counter()
            random_line(demand, stages).optimize(fill_rate=0.99999)
            print(f"{time.perf_counter() - start:>10.2f}", end="", flush=True)
        print()


if __name__ == "__main__":
    main()
