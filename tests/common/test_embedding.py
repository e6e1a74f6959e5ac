"""What callers rely on in every model: pickling, threads, forks, executors and light imports."""

import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import safestock as ss

LINE = ss.SerialSystem(
    ss.Gamma(2, 0.4), capacity=[2, 1], base_stock=[4, 7], holding_cost=1, shortage_cost=9
)
STORE = ss.ReorderSystem(
    ss.Gamma(2, 5), reorder_point=25, order_up_to=45, lead_time=[1, 2, 4], holding_cost=1,
    shortage_cost=9, setup_cost=32,
)  # fmt: skip
BANK = ss.PerishableSystem(
    supply={"O": 5, "A": 4}, demand={"O": 4, "A": 5}, shelf_life=1, substitutes={"A": ["O"]},
    outdating_cost=1, lost_sale_cost=5,
)  # fmt: skip
each_model = pytest.mark.parametrize("system", [LINE, STORE, BANK], ids=["line", "store", "bank"])


def simulated(system, workers=1):
    return system.evaluate(method="simulation", n=20_000, rng=1, workers=workers).to_dict()


def copy_of(thing):
    return pickle.loads(pickle.dumps(thing))


@each_model
def test_models_results_and_objectives_pickle(system):
    assert copy_of(system) == system
    assert simulated(copy_of(system)) == simulated(system)
    result = system.evaluate()
    assert copy_of(result).to_dict() == result.to_dict()
    cost = system.objective("cost", method="simulation", n=5000, rng=1)
    point = [25, 45] if system is STORE else [4, 7]
    np.testing.assert_equal(copy_of(cost)(point), cost(point))


@each_model
def test_threads_may_share_a_model(system):
    fresh = copy_of(system)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(simulated, [fresh] * 4)) == [simulated(system)] * 4


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@each_model
def test_a_forked_child_can_use_threads(system):
    expected = simulated(system, workers=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(simulated, system, 2).result(timeout=60) == expected
        assert simulated(system, workers=pool) == expected


def test_evaluate_many_uses_common_random_numbers():
    lines = [LINE.replace(base_stock=[4, 7 + k / 1000]) for k in range(150)]
    options = {"method": "tilted", "n": 500}
    found = ss.evaluate_many(lines, "stockout_probability", workers=2, rng=5, **options)
    assert found == [line.estimate("stockout_probability", rng=5, **options) for line in lines]
    unseeded = ss.evaluate_many(lines, "stockout_probability", **options)
    assert np.abs(np.diff([e.value for e in unseeded])).mean() < unseeded[0].stderr / 5


def test_evaluate_many_takes_any_models():
    assert ss.evaluate_many([]) == []
    found = ss.evaluate_many([LINE, STORE, BANK])
    assert [f.to_dict() for f in found] == [s.evaluate().to_dict() for s in (LINE, STORE, BANK)]


def test_evaluate_many_names_the_system_at_fault():
    with pytest.raises(TypeError, match=r"systems\[1\] must be a model"):
        ss.evaluate_many([LINE, "line"])
    with pytest.raises(ValueError, match=r"systems\[1\]"):
        ss.evaluate_many([LINE, LINE.replace(holding_cost=None)], "cost")
    with pytest.warns(ss.AccuracyWarning, match=r"systems\[0\]: method 'naive'"):
        ss.evaluate_many([LINE.replace(base_stock=[40, 43])], "backlog", method="naive", n=100)


def test_importing_loads_only_numpy():
    program = "import sys, safestock; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "safestock" in loaded.split()
    assert not {"scipy", "pandas", "typer", "rich", "matplotlib"} & set(loaded.split())
