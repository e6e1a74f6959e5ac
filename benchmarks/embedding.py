"""What a caller feels: call overhead, import time, memory, Ctrl-C and a cluster's scheduling."""

import argparse
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np

import safestock as ss
from benchmarks.timing import best_times, machine

LINE = ss.SerialSystem(ss.Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])
MEASURE = "stockout_probability"


def python(program: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout


def overhead() -> None:
    objective, levels = LINE.objective(MEASURE, method="tilted", n=64, rng=0), np.array([7.0, 10.0])
    calls = {
        "numpy.random.default_rng(0)": lambda: np.random.default_rng(0),
        "a whole call, n=64": lambda: LINE.estimate(MEASURE, method="tilted", n=64, rng=0),
        "a prepared objective, n=64": lambda: objective(levels),
    }
    times = best_times({k: lambda f=f: [f() for _ in range(100)] for k, f in calls.items()}, 50)
    for name, seconds in times.items():
        ratio = seconds / times["numpy.random.default_rng(0)"]
        print(f"{name}: {seconds * 1e4:.0f} us, {ratio:.1f} times default_rng")


def imports() -> None:
    program = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    runs = [[float(python(program.format(m))) for m in ("numpy", "safestock")] for _ in range(9)]
    numpy, ours = np.min(runs, axis=0)
    print(f"import safestock: {ours * 1e3:.0f} ms, {ours / numpy:.2f} times import numpy")


def memory() -> None:
    program = """
import resource, safestock as ss
line = ss.SerialSystem(ss.Exponential(0.6), capacity=[2, 1], base_stock=[1, 4])
line.estimate("stockout_probability", method="tilted", n={}, workers=-1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"""
    for power in (6, 8, 10):
        print(
            f"peak memory at n=1e{power}: {int(python(program.format(10**power))) / 1024:.1f} MB",
            flush=True,
        )


def interrupts() -> None:
    heavy = ss.SerialSystem(ss.Exponential(0.9995), capacity=1, base_stock=10_000)
    long_line = ss.SerialSystem(ss.Poisson(10), capacity=[12, 14] * 50, holding_cost=1)
    wide = ss.SerialSystem(ss.Poisson(3e5), capacity=300_100, base_stock=4e5)
    store = ss.ReorderSystem(ss.Gamma(2, 5), reorder_point=25, order_up_to=45, lead_time=[1, 2, 4])
    bank = ss.PerishableSystem(supply={"O": 500}, demand={"O": 500}, shelf_life=1)
    many = {"method": "simulation", "n": 10**10}
    calls = {
        "line, two workers": lambda: LINE.estimate(MEASURE, method="tilted", n=10**10, workers=2),
        "line at load 0.9995": lambda: heavy.estimate("backlog", method="simulation", n=1000),
        "line, exact": lambda: wide.curve(
            "backlog", levels=np.linspace(0, 4e6, 9999), method="exact"
        ),
        "100 stages, optimize": lambda: long_line.optimize(fill_rate=0.999),
        "store": lambda: store.evaluate(**many),
        "store, two workers": lambda: store.evaluate(workers=2, **many),
        "bank": lambda: bank.evaluate(**many),
        "bank, two workers": lambda: bank.evaluate(workers=2, **many),
        "tail": lambda: ss.tail_probability(
            ss.Uniform(0, 1), terms=500, threshold=300, method="simulation", n=10**8
        ),
        "evaluate_many": lambda: ss.evaluate_many([LINE] * 100_000, workers=2),
    }
    for name, call in calls.items():
        timer = threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT))
        start = time.perf_counter()
        timer.start()
        try:
            call()
            print(f"Ctrl-C, {name}: finished first")
        except KeyboardInterrupt:
            print(f"Ctrl-C, {name}: stopped after {time.perf_counter() - start - 1:.3f} s")
        finally:
            timer.cancel()


def cluster() -> None:
    import distributed

    def run(n: int, workers: object) -> float:
        start = time.perf_counter()
        LINE.estimate(MEASURE, method="tilted", n=n, rng=0, workers=workers)
        return time.perf_counter() - start

    cores = os.cpu_count()
    with distributed.Client(
        n_workers=cores, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        run(10**7, client.get_executor())
        n = int(30 * 2e7 / run(2 * 10**7, cores))
        threads, dask = run(n, cores), run(n, client.get_executor())
    print(
        f"n={n:.2g}: {threads:.1f} s on threads, {dask:.1f} s on Dask ({dask / threads - 1:+.1%})"
    )


PARTS = {part.__name__: part for part in (overhead, imports, interrupts, memory, cluster)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    print(machine())
    for part in parser.parse_args().parts or PARTS:
        PARTS[part]()
