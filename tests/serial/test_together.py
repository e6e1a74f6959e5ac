"""`evaluate_many` solves like lines in one call, which must not show in what it returns."""

import math
import re
import warnings

import pytest
from scipy import stats

import safestock as ss
from safestock._engine import many
from safestock.serial._exact import method, solver
from safestock.serial._model import together

LINE = ss.SerialSystem(
    ss.Gamma(2.5, 3.2), capacity=[14, 10], lead_time=[1, 1], base_stock=[30, 60],
    holding_cost=[2, 1], shortage_cost=40,
)  # fmt: skip
MACHINE = ss.SerialSystem(
    ss.Poisson(4), capacity=ss.Discrete([0, 7], [0.1, 0.9]), base_stock=15, holding_cost=1
)
TREE = ss.AssemblySystem(
    ss.Poisson(4),
    stages={
        "part": ss.Stage(feeds="end", capacity=6, base_stock=20, holding_cost=1),
        "end": ss.Stage(capacity=7, base_stock=12, holding_cost=2),
        "box": ss.Stage(feeds="end", lead_time=2, base_stock=25, holding_cost=1),
    },
)
CHANGES = [
    {"base_stock": [25, 50]}, {"capacity": [11, math.inf]}, {"lead_time": [0, 2]},
    {"holding_cost": [3, 1]}, {"shortage_cost": 9}, {"demand": ss.Poisson(8)},
]  # fmt: skip
SYSTEMS = [
    *(line for change in CHANGES for line in (LINE, LINE.replace(**change))),
    MACHINE,
    MACHINE.replace(base_stock=[18]),
    MACHINE.replace(capacity=ss.Discrete([0, 7], [0.2, 0.8])),
    *(TREE.replace(base_stock={"end": level}) for level in (10, 11, 12)),
]


@pytest.fixture(autouse=True)
def one_task(monkeypatch):
    monkeypatch.setattr(many._Tasks, "__iter__", lambda self: iter([(0, self._systems)]))


def own(system, measure, **options):
    return system.estimate(measure, **options) if measure else system.evaluate(**options)


@pytest.mark.parametrize("chosen", ["auto", "exact", ss.serial.Exact(rtol=1e-3)])
@pytest.mark.parametrize("measure", [None, "cost", "fill_rate", "on_hand"])
def test_each_result_is_that_of_its_own_call(measure, chosen):
    found = ss.evaluate_many(SYSTEMS, measure, method=chosen)
    assert found == [own(system, measure, method=chosen) for system in SYSTEMS]


def test_levels_and_capacities_share_a_solver(monkeypatch):
    made = []
    monkeypatch.setattr(together, "solver_of", lambda *a: made.append(a) or solver.solver_of(*a))
    lines = [LINE.replace(base_stock=[k, 60], capacity=[k, 10]) for k in range(10, 20)]
    assert ss.evaluate_many(lines, "cost") == [line.estimate("cost") for line in lines]
    assert len(made) == 1


def test_a_batch_goes_on_after_a_pause_for_ctrl_c():
    line = LINE.replace(capacity=[14, 8.2], lead_time=[20, 20])
    lines = [line.replace(base_stock=[300 + k, 600]) for k in range(30)]
    assert ss.evaluate_many(lines, "cost") == [each.estimate("cost") for each in lines]


def mixed_loads():
    return [LINE.replace(capacity=[14, c]) for c in (12, 8.5, 13, 8.4, 11)]


def test_a_refusal_goes_to_simulation_or_names_its_system(monkeypatch):
    for kind in method.Exact, method.QuickExact:
        monkeypatch.setattr(kind, "_effort", method._BY_NAME._replace(limit=0.002))
    lines = [LINE.replace(base_stock=[30, level]) for level in (60, 3000, 50, 4000, 70)]
    lines = [line.replace(capacity=[8.3, 8.1]) if k % 2 else line for k, line in enumerate(lines)]
    found = ss.evaluate_many(lines, "cost", n=2000, rng=3)
    assert found == [line.estimate("cost", n=2000, rng=3) for line in lines]
    assert [each.method == "exact" for each in found] == [True, False, True, False, True]
    with pytest.raises(ValueError, match="does not apply") as alone:
        lines[1].estimate("cost", method="exact")
    with pytest.raises(ValueError, match=re.escape(str(alone.value))) as among:
        ss.evaluate_many(lines, "cost", method="exact")
    assert among.value.__notes__ == ["while evaluating systems[1]"]


def test_a_rough_result_warns_for_its_own_system(monkeypatch):
    hasty = method._BY_NAME._replace(patience=0, rough_patience=0)
    monkeypatch.setattr(method.Exact, "_effort", hasty)
    lines, exact = mixed_loads(), ss.serial.Exact(rtol=1e-14)
    with warnings.catch_warnings(record=True) as alone:
        warnings.simplefilter("always")
        expected = [line.estimate("cost", method=exact) for line in lines]
    with pytest.warns(ss.AccuracyWarning) as among:
        assert ss.evaluate_many(lines, "cost", method=exact) == expected
    assert [str(w.message) for w in among] == [
        f"systems[{i}]: {w.message}" for i, w in enumerate(alone)
    ]


HEAVY = ss.SerialSystem(stats.pareto(1.8), base_stock=9)


@pytest.mark.parametrize(
    ("systems", "measure", "chosen", "index", "message"),
    [
        ([LINE, LINE], "costs", "auto", 0, "measure"),
        ([LINE, LINE], "cost", "exakt", 0, "method"),
        ([LINE, LINE, LINE.replace(base_stock=None)], "cost", "auto", 2, "needs base_stock"),
        ([LINE, *[LINE.replace(holding_cost=None)] * 2], "cost", "auto", 1, "needs costs"),
        ([HEAVY, HEAVY.replace(capacity=5)], "backlog", "exact", 1, "infinite variance"),
    ],
)
def test_an_error_names_its_system(systems, measure, chosen, index, message):
    with pytest.raises(ValueError, match=message) as caught:
        ss.evaluate_many(systems, measure, method=chosen)
    assert caught.value.__notes__ == [f"while evaluating systems[{index}]"]


def test_a_subclass_keeps_its_own_verbs():
    class Taxed(ss.SerialSystem):
        def estimate(self, measure, **options):
            return 2 * super().estimate(measure, **options).value

    line = Taxed(ss.Poisson(4), capacity=6, base_stock=9)
    assert ss.evaluate_many([line, line], "backlog") == [line.estimate("backlog")] * 2
