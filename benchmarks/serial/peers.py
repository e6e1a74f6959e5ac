"""The optimiser against stockpyl's, on published lines without capacities."""

import json
from functools import partial
from pathlib import Path

from benchmarks.harness.processes import run_peer
from benchmarks.harness.table import Table
from benchmarks.harness.timing import best_times, machine
from safestock import Normal, Poisson, SerialSystem

PUBLISHED = Path(__file__).parents[2] / "tests" / "reference" / "published.json"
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


def main() -> None:
    print(machine())
    theirs = run_peer("stockpyl", f"CASES = {CASES!r}\n{STOCKPYL}")
    ours = best_times({case["id"]: partial(solve_published, case) for case in CASES})
    table = Table(("case", "<34"), ("ours, ms", ".2f"), ("stockpyl, ms", ".0f"), ("ratio", ".0f"))
    for (name, seconds), peer in zip(ours.items(), theirs, strict=True):
        table.row(name, seconds * 1e3, peer * 1e3, peer / seconds)
    print(f"all together: {sum(theirs) / sum(ours.values()):.0f} times")
