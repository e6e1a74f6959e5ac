import runpy
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("name", ["perishable_blood_bank", "reorder_crossing"])
def test_other_examples_print_their_results(name, capsys):
    run(name)
    assert len(capsys.readouterr().out.splitlines()) > 2
