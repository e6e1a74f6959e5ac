"""How soon Ctrl-C stops ten kinds of long call."""

import os
import signal
import threading
import time

import safestock as ss
from benchmarks.engine.line import LINE, estimate
from benchmarks.harness.timing import Call, machine
from safestock.serial import Exact


def long_calls() -> dict[str, Call]:
    heavy = ss.SerialSystem(ss.Exponential(0.9995), capacity=1, base_stock=10_000)
    long_line = ss.SerialSystem(ss.Poisson(10), capacity=[12, 14] * 50, holding_cost=1)
    wide = ss.SerialSystem(ss.Gamma(0.3, 30), capacity=[12, 11, 10], base_stock=[400, 900, 2000])
    store = ss.ReorderSystem(ss.Gamma(2, 5), reorder_point=25, order_up_to=45, lead_time=[1, 2, 4])
    bank = ss.PerishableSystem(supply={"O": 500}, demand={"O": 500}, shelf_life=1)
    many = {"method": "simulation", "n": 10**10}
    return {
        "line, two workers": lambda: estimate(n=10**10, workers=2),
        "line at load 0.9995": lambda: heavy.estimate("backlog", method="simulation", n=1000),
        "line, exact": lambda: wide.evaluate(method=Exact(rtol=1e-13)),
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


def main() -> None:
    print(machine())
    for name, call in long_calls().items():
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
