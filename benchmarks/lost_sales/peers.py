"""Optimal policies against MDPax and DynaPlex.

Both are installed on first use. Times are CPU seconds. MDPax compiles in its first sweep, which
is taken off. DynaPlex compiles in every solver, so its time for a problem of a few states is.
"""

import time

import numpy as np
from scipy import stats

from benchmarks.harness.processes import run_peer
from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, timed
from safestock import Discrete, LostSalesSystem, Poisson

PENALTIES = 4, 39
# Freshest first is left out, since MDPax does not damp its sweeps and there cycles for ever.
ISSUING, MOST_SWEEPS = ("fifo",), 60

DYNAPLEX = f"""
import json, time
from dynaplex import ExactSolver
from dynaplex.modelling import DiscreteDist
from dynaplex.models.lost_sales import LostSalesMDP

def solve(penalty, mean):
    start = time.process_time()
    model = LostSalesMDP(p=penalty, h=1.0, leadtime=4, demand_dist=DiscreteDist.poisson(mean))
    cost = ExactSolver(model).solve().cost
    return time.process_time() - start, cost

compiling = min(solve(4.0, 0.3)[0] for _ in range(2))
runs = [solve(float(penalty), 5.0) for penalty in {PENALTIES}]
print(json.dumps([[seconds, seconds - compiling, cost] for seconds, cost in runs]))
"""

MDPAX = f"""
import json, time
import jax
jax.config.update("jax_enable_x64", True)
from mdpax.problems import DeMoorSingleProductPerishable
from mdpax.solvers import RelativeValueIteration

start = time.process_time()
problem = DeMoorSingleProductPerishable(max_useful_life=3, lead_time=2, issue_policy="fifo")
solver = RelativeValueIteration(problem=problem, verbose=0)
solver.solve(1).policy.block_until_ready()
middle = time.process_time()
solver.solve({MOST_SWEEPS}).policy.block_until_ready()
assert solver.iteration <= {MOST_SWEEPS}, "MDPax did not converge"
end = time.process_time()
print(json.dumps([[end - start, end - middle, -float(solver.gain)]]))
"""


def zipkin(penalty):
    return LostSalesSystem(Poisson(5), lead_time=4, holding_cost=1, lost_sale_cost=penalty)


def de_moor(issuing):
    """Gamma demand of mean 4 and standard deviation 2, rounded."""
    shares = np.diff(stats.gamma(4).cdf(np.arange(101) + 0.5), prepend=0)
    costs = {"holding_cost": 1, "lost_sale_cost": 5, "outdating_cost": 7, "unit_cost": 3}
    demand = Discrete(np.arange(101), shares)
    return LostSalesSystem(demand, lead_time=2, shelf_life=3, issuing=issuing, **costs)


def main() -> None:
    print(machine())
    times = ("theirs, s", ".1f"), ("without compiling", ".1f"), ("ours, s", ".3f"), ("ratio", ".0f")
    table = Table(("case", "<32"), *times, ("costs", "18"))
    for peer, program, build, cases in (
        ("dynaplex", DYNAPLEX, zipkin, PENALTIES),
        ("mdpax", MDPAX, de_moor, ISSUING),
    ):
        for case, (whole, solving, cost) in zip(cases, run_peer(peer, program), strict=True):

            def optimum(build=build, case=case):
                return build(case).optimize("optimal").performance.cost.value

            ours, least = min(timed(optimum, time.process_time) for _ in range(5))
            name = f"{peer}, {build.__name__}({case})"
            table.row(name, whole, solving, ours, solving / ours, f"{cost:.4f}, {least:.4f}")
