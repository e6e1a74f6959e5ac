import numpy as np
import pytest
from scipy import stats

from safestock import AssemblySystem, Exponential, Poisson, SerialSystem, Stage
from tests.serial import physical
from tests.serial.cases import assert_agrees

BREAKDOWNS = stats.rv_discrete(values=([0, 8], [0.1, 0.9]))

PLANTS = {
    "line with lead times": (
        stats.gamma(2.5, scale=1.6),
        {
            "a": {"capacity": 7, "base_stock": 13, "lead_time": 1},
            "b": {"feeds": "a", "capacity": 5.5, "base_stock": 24, "lead_time": 2},
            "c": {"feeds": "b", "base_stock": 29},
        },
    ),
    "lognormal line": (
        stats.lognorm(0.6, scale=3),
        {
            "a": {"capacity": 6, "base_stock": 9},
            "b": {"feeds": "a", "capacity": 7, "base_stock": 13},
        },
    ),
    "tree": (
        stats.poisson(4),
        {
            "bike": {"capacity": 7, "base_stock": 12, "lead_time": 1},
            "frame": {"feeds": "bike", "capacity": 6, "base_stock": 17},
            "wheels": {"feeds": "bike", "base_stock": 25, "lead_time": 2},
            "tubes": {"feeds": "frame", "capacity": 5, "base_stock": 27, "lead_time": 1},
        },
    ),
    "one stage that breaks down": (
        stats.poisson(4),
        {"a": {"capacity": BREAKDOWNS, "base_stock": 13, "lead_time": 1}},
    ),
    "two stages that break down": (
        stats.poisson(4),
        {
            "a": {"capacity": BREAKDOWNS, "base_stock": 13, "lead_time": 1},
            "b": {"feeds": "a", "capacity": BREAKDOWNS, "base_stock": 18},
        },
    ),
    "tree with varying capacities": (
        stats.expon(scale=3),
        {
            "a": {"capacity": stats.uniform(3, 8), "base_stock": 10},
            "b": {
                "feeds": "a",
                "capacity": stats.gamma(4, scale=1.5),
                "base_stock": 17,
                "lead_time": 1,
            },
            "c": {"feeds": "a", "capacity": 5, "base_stock": 12},
        },
    ),
}


@pytest.mark.parametrize("name", PLANTS)
def test_every_method_agrees_with_the_physical_system(name):
    demand, stages = PLANTS[name]
    stages = {key: stage | {"holding_cost": i + 1} for i, (key, stage) in enumerate(stages.items())}
    truth = physical.simulate(demand, stages, shortage_cost=9)
    plant = AssemblySystem(
        demand, stages={key: Stage(**stage) for key, stage in stages.items()}, shortage_cost=9
    )
    for method in ("auto", "naive") if "lognormal" in name else ("auto", "simulation", "naive"):
        found = plant.evaluate(method=method, n=2000, rng=0)
        for measure, (mean, stderr) in truth.items():
            assert_agrees(getattr(found, measure), mean, stderr + 1e-12)


def test_a_tree_without_branches_is_a_line():
    line = SerialSystem(Poisson(4), capacity=[7, 5], base_stock=[12, 20], lead_time=[1, 0])
    stages = {
        "mill": Stage(feeds="shop", capacity=5, base_stock=20),
        "shop": Stage(capacity=7, base_stock=12, lead_time=1),
    }
    tree = AssemblySystem(Poisson(4), stages=stages)
    assert tree.replace(base_stock={"mill": 21}).base_stock == {"mill": 21, "shop": 12}
    assert tree.evaluate().fill_rate == line.evaluate().fill_rate
    np.testing.assert_array_equal(tree.evaluate().local_base_stock, [8, 12])
    np.testing.assert_array_equal(
        tree.gradient("backlog").value, line.gradient("backlog").value[::-1]
    )


def test_random_capacity_keeps_a_bounded_relative_error():
    line = SerialSystem(Poisson(4), capacity=[BREAKDOWNS, BREAKDOWNS], base_stock=[0, 6])
    common, rare = (
        line.replace(base_stock=[s, s + 6]).estimate("stockout_probability", n=4000, rng=0)
        for s in (20, 200)
    )
    assert rare.value < 1e-25
    assert rare.stderr / rare.value < 2 * common.stderr / common.value < 0.1


@pytest.mark.parametrize("method", ["simulation", "tilted"])
def test_rare_stockouts_under_breakdowns(method):
    line = SerialSystem(Exponential(4), capacity=BREAKDOWNS, base_stock=300)
    truth = line.estimate("stockout_probability", method="exact").value
    assert truth < 1e-15
    assert_agrees(line.estimate("stockout_probability", method=method, n=5000, rng=0), truth)


def test_a_trace_obeys_the_physics():
    line = SerialSystem(Poisson(4), capacity=[7, 5], base_stock=[12, 20], lead_time=[1, 0])
    path = line.trace(50_000, rng=0)
    assert np.all(path.production <= [7, 5])
    arrived = np.append(0, path.production[:-1, 0])
    np.testing.assert_array_equal(path.net_stock, 12 + np.cumsum(arrived - path.demand))
    batches = np.column_stack([path.unfilled / 4, path.shortfall]).reshape(50, -1, 3).mean(axis=1)
    truth = line.evaluate()
    errors = batches.mean(axis=0) - [truth.unfilled_fraction.value, *truth.mean_shortfall.value]
    assert np.all(np.abs(errors) < 4.5 * batches.std(axis=0) / 7)
