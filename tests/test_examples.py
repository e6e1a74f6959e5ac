import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_ignoring_capacity_misses_the_target():
    example = run("serial_ignoring_capacity")
    assert example["achieved"].fill_rate.value < 0.985
    assert example["ours"].performance.fill_rate.value >= example["TARGET"]


def test_scipy_finds_the_constrained_optimum():
    example = run("embedding_scipy")
    best = example["line"].optimize(fill_rate=example["TARGET"])
    assert example["found"].fun == pytest.approx(best.performance.cost.value, rel=1e-3)
    assert example["slack"](example["found"].x) > -1e-4


def test_optuna_beats_both_extremes():
    example = run("embedding_optuna")
    assert example["study"].best_value < min(map(example["total_cost"], ([11, 11], [18, 18])))


def test_differential_evolution_finds_a_stationary_point():
    example = run("embedding_batches")
    cost, rent, found = example["cost"], np.append([0, 0], example["RENT"]), example["found"]
    polished = minimize(lambda x: cost(x)[0] + rent @ x, found.x, method="Nelder-Mead")
    assert found.fun == pytest.approx(polished.fun, rel=3e-3)  # three times the example's `tol`


def test_a_numba_loop_finds_the_optimum():
    pytest.importorskip("numba")
    example = run("embedding_numba")
    assert example["value"] == pytest.approx(example["best"].performance.cost.value, rel=1e-5)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_c_program_finds_the_optimum():
    example = run("embedding_c")
    line = example["line"]
    levels = np.array(example["levels"])
    moves = [[0, 0], [1, 0], [0, 1], [0, -1], [1, 1]]
    costs = line.objective("cost", rng=2).values(levels + moves)
    # A million periods tell neighbours apart to a fraction of a percent.
    assert costs[0] < 1.005 * costs.min()
    assert example["cost"] == pytest.approx(costs[0], rel=0.03)


@pytest.mark.parametrize("name", ["perishable_blood_bank", "reorder_crossing"])
def test_other_examples_print_their_results(name, capsys):
    run(name)
    assert len(capsys.readouterr().out.splitlines()) > 2
