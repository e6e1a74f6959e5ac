import math
import pickle

import pytest

import safestock as ss
from tests.lost_sales import physical
from tests.lost_sales.cases import system

SHOP = ss.LostSalesSystem(ss.Poisson(5), lead_time=2, order_up_to=18, holding_cost=1)


def test_the_worked_table_of_the_manual():
    model = ss.LostSalesSystem(ss.Poisson(3), lead_time=1, shelf_life=2, order_up_to=8)
    assert [model.order_quantity(*state) for state in [(3, 4), (4, 1), (0, 3)]] == [1, 3, 5]
    assert physical.sell([3, 4], 0, 2) == [1, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shelf_life": 0}, "shelf_life must be a whole number, at least 1, got 0"),
        ({"shelf_life": 0.5}, "shelf_life must be a whole number, at least 1"),
        ({"lead_time": 1.5}, "lead_time must be a whole number"),
        ({"lead_time": 10**6}, "lead_time must be at most 10,000"),
        ({"lead_time": ss.Poisson(2)}, "lead_time must be a number"),
        ({"order_up_to": [9, 9]}, "order_up_to has 2 entries, but demand has 1 law"),
        ({"demand": [ss.Poisson(1)] * 7, "max_order": [9] * 6}, "6 entries, but demand has 7"),
        ({"demand": []}, "number of laws in demand"),
        ({"demand": [0, 0]}, "0 on every day"),
        ({"demand": [3, 4]}, r"demand\[0\] must be a law"),
        ({"issuing": "newest"}, "issuing must be 'fifo', 'lifo' or the chance"),
        ({"issuing": 1.5}, "issuing must be"),
        ({"order_up_to": -1}, "order_up_to must not be negative"),
        ({"order_up_to": math.nan}, "must be a number"),
        ({"order_up_to": math.inf}, "needs a max_order"),
        ({"order_up_to": None, "reorder_point": 3}, "give order_up_to too"),
        ({"reorder_point": 19}, "must not be above order_up_to"),
        ({"pack_size": 0}, "pack_size must be positive"),
        ({"pack_size": 6, "max_order": 5}, "less than one pack of 6"),
        ({"projection": (0, 1)}, "projection must be"),
        ({"order_table": [1, 2]}, "order_table must come from optimize"),
        ({"lost_sale_cost": -1}, "lost_sale_cost must not be negative"),
        ({"shelf_life": 1}, "no long run.*depend on the start"),
        ({"shelf_life": 1, "max_order": 7}, "no long run"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SHOP.replace(**changes)


@pytest.mark.parametrize("level", [1e6, math.inf])
@pytest.mark.parametrize("order", [5, 6])
def test_a_constant_order_of_the_mean_demand_or_more_has_no_long_run(level, order):
    with pytest.raises(ss.UnstableSystemError, match="no long run") as caught:
        SHOP.replace(order_up_to=level, max_order=order)
    assert caught.value.load == order / 5
    expiring = SHOP.replace(order_up_to=level, max_order=order, shelf_life=2).evaluate()
    assert expiring.outdating_rate.value - expiring.lost_rate.value == pytest.approx(order - 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SHOP.replace(order_up_to=None).evaluate(), "no policy"),
        (lambda: SHOP.replace(holding_cost=0).estimate("cost"), "needs costs"),
        (lambda: SHOP.estimate("backlog"), "measure must be one of"),
        (lambda: SHOP.gradient(wrt="pack_size"), "wrt must be one of"),
        (lambda: SHOP.optimize(), "needs a lost_sale_cost, or a target"),
        (lambda: SHOP.optimize("best"), "policy must be one of"),
        (lambda: SHOP.optimize("optimal", fill_rate=0.9), "takes no fill_rate"),
        (lambda: SHOP.replace(holding_cost=0, lost_sale_cost=1).optimize(), "stock costs nothing"),
        (lambda: SHOP.order_quantity(-1), "on_hand must not be negative"),
        (lambda: SHOP.order_quantity(1, [1, 2, 3]), "on_order must have 2 entries"),
        (lambda: SHOP.replace(shelf_life=3).order_quantity([1, 2, 3]), "on_hand must have 2"),
        (lambda: SHOP.replace(projection=(1, 1)).order_quantity(1, 9), "on_order must have 2"),
        (lambda: system("shop_week").order_quantity(1), "give the day, from 0 to 6"),
        (lambda: system("shop_week").order_quantity(1, day=7), "day must be at most 6"),
        (
            lambda: SHOP.replace(order_up_to=math.inf, max_order=4).gradient(),
            "one step away this policy has no long run",
        ),
    ],
)
def test_bad_calls_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_orders_follow_the_rule():
    model = SHOP.replace(reorder_point=15, pack_size=4, max_order=13)
    assert [model.order_quantity(x, [2, 3]) for x in (0, 5, 9, 10)] == [12, 8, 4, 0]
    assert model.order_quantity(5, 5) == 8
    assert system("shop_week").order_quantity(4, [1, 1], day=3) == 12


@pytest.mark.parametrize("name", ["platelets_life_3", "uniform_life_2"])
def test_a_system_and_its_results_pickle(name):
    model = system(name)
    again, found = pickle.loads(pickle.dumps((model, model.evaluate(rng=1))))
    assert (again, hash(again), again.evaluate(rng=1)) == (model, hash(model), found)
    f = model.objective(n=10**4, rng=1)
    x = [*model.reorder_point, *model.order_up_to] if model.reorder_point else [15]
    assert pickle.loads(pickle.dumps(f))(x)[0] == f(x)[0]
