"""Tilted sampling against a Numba loop, and what a whole call costs."""

from benchmarks.harness.table import Table
from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set
from benchmarks.tail.compiled import Compiled
from benchmarks.tail.kernel import LAWS, TERMS, workload
from safestock import TailProblem
from tests.tail.cases import REFERENCES


def tilted_sums(n=250_000):
    print(f"\nTilted sums of {TERMS} terms: times as fast as Numba, whole call included")
    sets = ((name, ".1f") for name in INSTRUCTION_SETS)
    table = Table(("law", "<42"), *sets, ("ns a sum", ".1f"), ("/ limit", ".2f"))
    rows = [(name, False) for name in LAWS] + [(name, True) for name in LAWS if "tab" in name]
    for name, alias in rows:
        work = workload(name, n, alias)
        calls = {"ours": work.ours, "numba": work.numba, "limit": work.limit}
        times = best_times(on_each_set(ours=work.ours) | calls, rounds=3)
        ratios = (times["numba"] / times["ours", isa] for isa in INSTRUCTION_SETS)
        label = f"{name}; Numba by alias" if alias else name
        table.row(label, *ratios, times["ours"] / n * 1e9, times["ours"] / times["limit"])


def whole_calls():
    case = REFERENCES["gamma_season"]
    scalar, compiled, paper = case.scalar, Compiled(case.problem), {"method": "two_stage", "rng": 0}
    plain = TailProblem(case.problem.summand, terms=TERMS, threshold=case.root)
    calls = {
        "no simulator, closed form": plain.estimate,
        "auto, arrays": lambda: case.problem.estimate(rng=0),
        "auto, one number at a time": lambda: scalar.estimate(rng=0),
        "two_stage, arrays of one": lambda: case.problem.estimate(**paper),
        "two_stage, one number at a time": lambda: scalar.estimate(**paper),
        "two_stage, compiled": lambda: compiled.evaluate(**paper),
    }
    print("\nA whole estimate of gamma_season with 20,000 calls, in ms")
    for name, seconds in best_times(calls, rounds=5).items():
        print(f"{name:<38}{seconds * 1e3:>8.2f}")


def main() -> None:
    print(machine())
    tilted_sums()
    whole_calls()
