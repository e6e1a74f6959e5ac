import ctypes
import itertools
import math
import pickle

import numpy as np
import pytest

import safestock as ss
from tests.lost_sales import physical
from tests.lost_sales.cases import CASES, CHAINS, system

LATTICES = [name for name, case in CASES.items() if case["method"] == "lattice"]
QUICK = [name for name in CHAINS if name != "zipkin_poisson_L4_p39"]
FEW, MANY = ss.Discrete([0, 1, 2], [0.5, 0.3, 0.2]), ss.Discrete([0, 1, 3], [0.2, 0.4, 0.4])
COSTS = {"holding_cost": 1, "lost_sale_cost": 9, "outdating_cost": 2, "unit_cost": 1}


@pytest.mark.parametrize("name", CHAINS + LATTICES)
def test_the_optimum_of_the_reference(name):
    case, best = CASES[name], system(name).optimize("optimal", rng=0)
    cost = best.performance.cost
    assert cost.value == pytest.approx(case["optimal_cost"], abs=case["tol"])
    assert cost.high - cost.low < 4 * case["tol"]
    if name in CHAINS:
        assert cost.low - 1e-9 <= best.system.estimate("cost").value <= cost.high + 1e-9
    else:
        found = best.system.estimate("cost", n=10**6, rng=0)
        assert abs(found.value - cost.value) < 4 * found.stderr


@pytest.mark.parametrize(
    ("lead", "life", "issuing", "extras"),
    [
        (0, None, "fifo", {"setup_cost": 4}),
        (0, None, "fifo", {"pack_size": 3}),
        (1, None, "fifo", {"pack_size": 2, "demand": [FEW, MANY]}),
        (3, None, "fifo", {"pack_size": 2, "setup_cost": 1}),
        (2, None, "fifo", {"max_order": 1}),
        (0, 1, "fifo", {"setup_cost": 3, "demand": [FEW, MANY]}),
        (1, 1, "fifo", {"pack_size": 2, "demand": [FEW, MANY, MANY]}),
        (0, 2, "fifo", {"pack_size": 2}),
        (0, 2, 0.3, {"setup_cost": 2}),
        (0, 3, "lifo", {"setup_cost": 3, "demand": [FEW, MANY]}),
        (0, 4, "fifo", {"setup_cost": 3}),
        (1, 2, "lifo", {"holding_cost": 0}),
        (2, 2, "fifo", {"pack_size": 2}),
        (1, 3, 0.6, {"demand": FEW}),
    ],
)
def test_the_optimum_by_plain_value_iteration(lead, life, issuing, extras, on_each_isa):
    arguments = {"demand": MANY, "lead_time": lead, "shelf_life": life, "issuing": issuing}
    model = ss.LostSalesSystem(**arguments | COSTS | extras)
    wanted = physical.least_cost(model, model.max_order or 7, 12 if lead > 1 else 9)
    for best in on_each_isa(lambda: model.optimize("optimal")):
        assert best.performance.cost.value == pytest.approx(wanted, rel=1e-7)
        assert best.system.estimate("cost").value == pytest.approx(wanted, rel=1e-7)


def test_workers_share_value_iteration():
    model = system("long_poisson_L6_p4")
    one, two = (
        model.optimize("optimal", rtol=1e-3, method="simulation", rng=0, workers=k) for k in (1, 2)
    )
    assert one.system == two.system
    assert one.performance.cost.low <= CASES["long_poisson_L6_p4"]["optimal_cost"]
    assert one.performance.cost.high >= CASES["long_poisson_L6_p4"]["optimal_cost"]


@pytest.mark.parametrize(
    "changes", [{}, {"demand": ss.Gamma(2, 2)}, {"lead_time": 900}, {"demand": ss.Poisson(1e9)}]
)
def test_too_many_states_are_refused(changes):
    with pytest.raises(ValueError, match=r'would need .*states.*policy="projection"'):
        system("long_poisson_L10_p19").replace(
            order_up_to=None, max_order=None, **changes
        ).optimize("optimal")


@pytest.mark.parametrize("name", QUICK + LATTICES)
@pytest.mark.parametrize("kind", ["base_stock", "capped"])
def test_the_best_rules_of_the_reference(name, kind):
    case = CASES[name]
    keys = {"base_stock": "best_s_S", "capped": "best_s_S_cap"} if case["setup"] else {}
    if (wanted := case[keys.get(kind, f"best_{kind}")]) is None:
        with pytest.raises(ValueError, match="no long run"):
            system(name).optimize(kind)
        return
    best = system(name).optimize(kind, rng=0)
    cost = best.performance.cost
    assert case["optimal_cost"] - case["tol"] <= cost.high
    assert cost.value - 4 * cost.stderr <= wanted["cost"] + case["tol"]
    assert (best.system.max_order is None) or kind == "capped"


@pytest.mark.parametrize("name", ["zipkin_poisson_L4_p4", "de_moor_life3_L2_lifo_w7", "shop_week"])
def test_the_projection_rule_is_nearly_optimal(name):
    best = system(name).optimize("projection")
    assert 1 - 1e-9 <= best.performance.cost.value / CASES[name]["optimal_cost"] < 1.008


@pytest.mark.parametrize("measure", ["fill_rate", "in_stock_probability"])
@pytest.mark.parametrize("extras", [{}, {"shelf_life": 2, "outdating_cost": 4}, {"setup_cost": 6}])
def test_a_target_is_met_as_cheaply_as_by_trying_everything(measure, extras):
    model = ss.LostSalesSystem(ss.Poisson(2), lead_time=1, holding_cost=1, **extras)
    gaps = range(7 if model.setup_cost else 1)
    tried = [
        model.replace(reorder_point=s, order_up_to=s + gap, max_order=cap).evaluate()
        for s, gap, cap in itertools.product(range(3, 11), gaps, range(2, 10))
    ]
    least = min(each.cost.value for each in tried if getattr(each, measure).value >= 0.93)
    found = model.optimize(**{measure: 0.93}).performance
    assert getattr(found, measure).value >= 0.93
    assert found.cost.value == pytest.approx(least, rel=1e-8)


def test_targets_with_continuous_demand():
    model = ss.LostSalesSystem(ss.Gamma(4, 2), lead_time=3, shelf_life=5, holding_cost=1)
    found = [
        model.optimize(kind, fill_rate=0.95, rng=1).system.evaluate(n=4 * 10**6, rng=2)
        for kind in ("base_stock", "capped", "projection")
    ]
    assert all(0.95 < each.fill_rate.value < 0.9515 for each in found)
    assert found[0].cost.value > found[1].cost.value > found[2].cost.value


def test_a_largest_order_without_a_level_is_a_limit():
    model = ss.LostSalesSystem(ss.Poisson(5), lead_time=1, max_order=4, **COSTS)
    for kind in "base_stock", "capped", "projection", "optimal":
        assert model.optimize(kind).system.trace(500, rng=0).order.max() == 4
    assert model.size(fill_rate=0.7).max_order == 4
    for verb in model.size, model.optimize:
        with pytest.raises(ValueError, match=r"reaches 0.8 at most; raise max_order"):
            verb(fill_rate=0.9)


@pytest.mark.parametrize("law", [ss.Poisson(6), ss.Gamma(6, 1)])
def test_goods_that_last_one_period_are_sized_by_their_order(law):
    model = ss.LostSalesSystem(law, lead_time=2, shelf_life=1)
    for sized in model.size(fill_rate=0.95, rng=0), model.optimize(fill_rate=0.95, rng=0).system:
        assert (
            law.loss(sized.max_order) <= 0.3 < law.loss(sized.max_order - (law.is_discrete or 0.05))
        )


@pytest.mark.parametrize("kind", ["base_stock", "capped", "projection", "optimal"])
@pytest.mark.parametrize("costs", [{"unit_cost": 10}, {"setup_cost": 90}])
def test_what_is_not_worth_stocking_is_not_ordered(kind, costs):
    best = ss.LostSalesSystem(ss.Poisson(1), lead_time=1, **COSTS | costs).optimize(kind)
    assert best.performance.cost.value == pytest.approx(9)
    assert best.system.order_quantity() == 0


def test_a_table_is_read_stored_and_kept_to_its_shop():
    best = system("zipkin_poisson_L2_p9").optimize("optimal").system
    orders = [best.order_quantity(stock, [5, 5]) for stock in range(40)]
    assert orders == sorted(orders, reverse=True)
    assert orders[0] > orders[-1] == best.order_quantity(0, [0, 1000]) == 0
    assert pickle.loads(pickle.dumps(best)) == best
    assert best.replace(demand=ss.Poisson(6)).estimate("cost").value > 6.1
    with pytest.raises(ValueError, match="made for another lead time"):
        best.replace(lead_time=3)
    for call in (
        best.gradient,
        lambda: best.size(fill_rate=0.9),
        lambda: best.curve("cost", levels=[1]),
    ):
        with pytest.raises(ValueError, match="needs levels"):
            call()


@pytest.mark.parametrize("name", ["zipkin_poisson_L2_p9", "gamma_L2_capped"])
def test_an_objective_in_three_ways(name):
    model, points = system(name), [[19, 6], [22, 8], [1e7, 6]]
    f = model.objective(rng=1)
    values, entry = f.values(points, workers=2), f.compiled(bounds=[(0, 1e8), (0, 10)])
    vector = ctypes.c_double * 2
    types = ctypes.c_double, ctypes.c_uint, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p
    function, slopes = ctypes.CFUNCTYPE(*types)(entry.address), vector()
    for x, value in zip(points[:2], values, strict=False):
        assert f(x)[0] == value == function(2, vector(*x), slopes, entry.data)
        assert list(slopes) == f(x)[1].tolist()
        there = model.replace(order_up_to=x[0], max_order=x[1])
        assert value == pytest.approx(there.estimate("cost", rtol=1e-3, rng=0).value, rel=0.01)
        np.testing.assert_allclose(slopes, there.gradient(rng=0).value, atol=0.03)
    assert values[2] == math.inf == function(2, vector(*points[2]), None, entry.data)
    with pytest.raises(ss.UnstableSystemError):
        f(points[2])
    with pytest.raises(ValueError, match="x must have 2 numbers"):
        f([1])
