"""Values, gradients and optima under each kind of lead time."""

from functools import partial

from benchmarks.harness.table import Table
from benchmarks.harness.timing import best_times, machine
from safestock import Discrete, ReorderSystem
from tests.reorder.cases import system_of


def lead_times(n=1 << 21):
    print("\nSimulation in ns a period; the exact method in ms")
    headings = "values", "gradients", "exact values", "exact gradients", "exact optimum"
    table = Table(("case", "<16"), *((heading, ".1f") for heading in headings))
    for name in ("exp_lead2_end", "gamma_crossing", "gamma_one_server"):
        system = system_of(name)
        calls = {
            "values": partial(system.evaluate, method="simulation", n=n, rng=0),
            "gradients": partial(system.sensitivity, method="simulation", n=n, rng=0),
            "exact values": partial(system.evaluate, method="exact"),
            "exact gradients": partial(system.sensitivity, method="exact"),
            "exact optimum": partial(system.optimize, method="exact"),
        }
        times = best_times(calls, rounds=2)
        table.row(name, *(times[key] * (1e3 if "exact" in key else 1e9 / n) for key in headings))


def lots():
    def optimum(lot):
        demand = Discrete([0, lot], [0.7, 0.3])
        system = ReorderSystem(
            demand, lead_time=2, holding_cost=1 / lot, shortage_cost=9 / lot, setup_cost=30
        )
        return system.optimize()

    times = best_times({"ones": lambda: optimum(1), "lots": lambda: optimum(10_000)}, rounds=30)
    print(
        f"\noptimum for demand of 0 or 1: {times['ones'] * 1e3:.2f} ms; "
        f"of 0 or 10,000: {times['lots'] * 1e3:.2f} ms"
    )


def main() -> None:
    print(machine())
    lead_times()
    lots()
