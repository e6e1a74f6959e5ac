"""Each kernel against its Numba loop, its peer and its limit: the time to draw its variates."""

import argparse
from dataclasses import dataclass
from functools import partial

from benchmarks import perishable_speed, reorder_speed, serial_speed, tail_speed
from benchmarks.peers import run_peer
from benchmarks.timing import INSTRUCTION_SETS, best_times, machine, on

LAWS = ("exponential", "gamma", "poisson", "tabulated")
KERNELS = {
    "first passage": serial_speed,
    "(s, S) periods": reorder_speed,
    "two shelves": perishable_speed,
    "tilted sums": tail_speed,
}

STOCKPYL = """
import json, time
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import serial_system, single_stage_system
costs = dict(stockout_cost=9, demand_type="P")
systems = [
    serial_system(2, local_holding_cost=1, mean=4, policy_type="BS", base_stock_level=[15, 35],
                  order_capacity=[5, 10], shipment_lead_time=1, **costs),
    single_stage_system(holding_cost=1, mean=5, policy_type="sS", reorder_point=15,
                        order_up_to_level=27, shipment_lead_time=1, **costs),
]
seconds = []
for system in systems:
    start = time.perf_counter()
    simulation(system, 1000, rand_seed=0, progress_bar=False, consistency_checks="N")
    seconds.append((time.perf_counter() - start) / 1000)
print(json.dumps(seconds))
"""

OPENTURNS = """
import json, time
import openturns as ot
terms = ot.JointDistribution([ot.Exponential(1.0)] * 26)
start = time.perf_counter()
terms.getSample(100_000)
print(json.dumps((time.perf_counter() - start) / 100_000))
"""


@dataclass(frozen=True)
class Row:
    kernel: str
    law: str
    instruction_set: str
    nanoseconds: float  # a period, an event or a sum
    numba: float
    limit: float
    two_workers: float
    peer: str


def peer_times() -> dict[tuple[str, str], tuple[str, float]]:
    """Seconds a step of the nearest thing that another library simulates."""
    line, store = run_peer("stockpyl", STOCKPYL)
    events = perishable_speed.SIMPY_EVENTS
    shelves = best_times({"": partial(perishable_speed.simpy_model, events)}, 3)[""] / events
    return {
        ("first passage", "poisson"): ("stockpyl", line),
        ("(s, S) periods", "poisson"): ("stockpyl", store),
        ("two shelves", "exponential"): ("SimPy", shelves),
        ("tilted sums", "exponential"): ("OpenTURNS", run_peer("openturns", OPENTURNS)),
    }


def measure(kernel: str, law: str, peers: dict, rounds: int) -> list[Row]:
    case = KERNELS[kernel].kernel_case(law)
    if case is None:
        return []
    calls = {}
    for name in INSTRUCTION_SETS:
        calls[f"{name} limit"] = on(name, case["limit"])
        calls |= {f"{name} {k}": on(name, partial(case["ours"], k)) for k in (1, 2)}
    times = best_times(calls | {"numba": case["numba"]}, rounds)
    rows = []
    for name in INSTRUCTION_SETS:
        ours = times[f"{name} 1"]
        peer, each = peers.get((kernel, law), ("", 0))
        ratios = times["numba"] / ours, ours / times[f"{name} limit"], ours / times[f"{name} 2"]
        versus = f"{each * case['steps'] / ours:,.0f} ({peer})" if peer else ""
        rows.append(Row(kernel, law, name, ours / case["steps"] * 1e9, *ratios, versus))
    return rows


def draw_chart(rows: list[Row], path: str) -> None:
    from matplotlib.figure import Figure

    cases = list(dict.fromkeys((row.kernel, row.law) for row in rows))
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True, width_ratios=[3, 2, 2])
    titles = {
        "numba": "Speed as a multiple of a Numba loop",
        "limit": "Time over that of the variates alone",
        "two_workers": "Gain from a second worker",
    }
    for panel, (field, title) in zip(panels, titles.items(), strict=True):
        for i, name in enumerate(INSTRUCTION_SETS):
            own = [row for row in rows if row.instruction_set == name]
            places = [cases.index((row.kernel, row.law)) + 0.27 * (i - 1) for row in own]
            bars = panel.barh(places, [getattr(row, field) for row in own], 0.26, label=name)
            panel.bar_label(bars, fmt="%.1f", fontsize=6.5, padding=2)
        panel.axvline(1, color="0.3", linewidth=0.8)
        panel.set_title(title, fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_xscale("log")
    panels[0].xaxis.set_major_formatter("{x:g}")
    panels[0].set_yticks(range(len(cases)), [", ".join(case) for case in cases], fontsize=9)
    panels[0].invert_yaxis()
    panels[0].legend(loc="upper right", frameon=False)
    figure.supxlabel(machine(), fontsize=8)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--chart", metavar="PNG", help="also draw the results")
    parser.add_argument("--no-peers", action="store_true", help="install no other libraries")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    peers = {} if arguments.no_peers else peer_times()
    print(machine())
    print("| Kernel | Law | Set | ns a step | x Numba | / limit | Two workers | x Peer |")
    print("| --- " * 8 + "|")
    rows = []
    for kernel in KERNELS:
        for law in LAWS:
            for row in measure(kernel, law, peers, arguments.rounds):
                rows.append(row)
                print(
                    f"| {kernel} | {law} | {row.instruction_set} | {row.nanoseconds:.2f} "
                    f"| {row.numba:.1f} | {row.limit:.1f} | {row.two_workers:.2f} | {row.peer} |",
                    flush=True,
                )
    if arguments.chart:
        draw_chart(rows, arguments.chart)


if __name__ == "__main__":
    main()
