"""The simulator against Numba, SimPy and its variates; the exact method's time."""

from functools import partial

import numpy as np

from benchmarks.harness.table import Table
from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set
from benchmarks.perishable.kernel import EVENTS, SIMPY_EVENTS, run_simpy, workload
from tests.perishable.systems import CASES, COSTS, blood_bank, from_case

TARGETS = {"avx512": 6, "avx2": 3.5, "portable": 1}
BANK_EVENTS = 1 << 20


def time_simulator() -> None:
    work, bank = workload(), partial(blood_bank(24, 20, 35, **COSTS).evaluate, n=BANK_EVENTS, rng=1)
    calls = {"numba": work.numba, "simpy": run_simpy}
    times = best_times(calls | on_each_set(ours=work.ours, limit=work.limit, bank=bank), rounds=15)
    numba, peer = times["numba"] / EVENTS, times["simpy"] / SIMPY_EVENTS
    print(f"Two shelves, ns per demand or expiry: Numba {numba * 1e9:.1f}, SimPy {peer * 1e9:.0f}")
    table = Table(
        ("set", "<8"),
        ("ns", "6.2f"),
        ("x Numba", ".1f"),
        ("target", "g"),
        ("x SimPy", ".0f"),
        ("/ limit", ".2f"),
        ("eight groups, ns", ".1f"),
    )
    for name in INSTRUCTION_SETS:
        ours, limit = times["ours", name] / EVENTS, times["limit", name] / EVENTS
        groups = times["bank", name] / BANK_EVENTS * 1e9
        table.row(name, ours * 1e9, numba / ours, TARGETS[name], peer / ours, ours / limit, groups)


def time_exact() -> None:
    print("\nMethod 'exact' on Table 3 (target: 1e-5 within 2 ms)")
    table = Table(("rate of B", "g"), ("ms", "6.2f"), ("worst relative error", ".0e"))
    rows = {case["name"]: case for case in CASES if case["name"].startswith("table3")}
    calls = {name: from_case(case).evaluate for name, case in rows.items()}
    for name, seconds in best_times(calls, rounds=100).items():
        case, found = rows[name], calls[name]()
        values = [*found.stock.value, *found.outdating_rate.value, found.total_lost_rate.value]
        truths = [*case["stock"], *case["outdating_rate"], case["lost_rate"]]
        error = np.abs(np.divide(values, truths) - 1).max()
        table.row(case["demand"][1], seconds * 1e3, error)


def main() -> None:
    print(machine())
    time_simulator()
    time_exact()
