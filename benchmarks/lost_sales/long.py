"""Long lead times under Poisson(5) demand: the rules at 10 periods, and the optimum at 8.

The optimum takes about a minute.
"""

from benchmarks.harness.processes import run_python
from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, timed
from benchmarks.lost_sales.tables import RULES, shop

# By lost-sale cost: the least costs of any rule in github.com/NimaMan/invman (6a9826b).
PUBLISHED = {4: 5.018, 19: 10.66}

OPTIMUM = """
import json, resource, sys, time
from safestock import LostSalesSystem, Poisson
shop = LostSalesSystem(Poisson(5), lead_time=8, holding_cost=1, lost_sale_cost=4)
start = time.perf_counter()
best = shop.optimize("optimal", rng=0)
seconds, cost = time.perf_counter() - start, best.performance.cost
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps([cost.low, cost.high, repr(best.system.order_table), seconds, peak / 1e9]))
"""


def main() -> None:
    print(machine())
    table = Table(
        ("p", "d"), ("rule", "<10"), ("cost", "18"), ("seconds", ".1f"), ("published", "g")
    )
    for penalty, published in PUBLISHED.items():
        for kind in RULES:
            model = shop("Poisson", 10, penalty)
            seconds, best = timed(lambda model=model, kind=kind: model.optimize(kind, rng=0))
            cost = best.system.estimate("cost", method="simulation", n=2 * 10**8, rng=1)
            table.row(penalty, kind, str(cost), seconds, published)
    low, high, orders, seconds, peak = run_python(OPTIMUM)
    print(f"\nL = 8, p = 4: {low:.5f} to {high:.5f}, {orders}, {seconds:.0f} s, {peak:.2f} GB")
