"""Days without deliveries, caps that bar a target, and shelves with far more than sells."""

import math

import numpy as np
import pytest

import safestock as ss
from tests.lost_sales import physical
from tests.lost_sales.test_optimize import COSTS, FEW, MANY

INF = math.inf


@pytest.mark.parametrize(
    ("lead", "life", "extras"),
    [
        (0, None, {"max_order": [INF, 0, 0]}),
        (1, None, {"max_order": [1, 0, 5], "setup_cost": 1}),
        (2, None, {"max_order": [3, 0, 4], "pack_size": 2}),
        (0, 2, {"max_order": [0, 2, INF]}),
        (1, 3, {"max_order": [INF, 0, 1], "issuing": "lifo"}),
    ],
)
def test_the_optimum_keeps_to_each_days_limit(lead, life, extras):
    model = ss.LostSalesSystem([MANY, FEW, MANY], lead_time=lead, shelf_life=life, **COSTS | extras)
    best, wanted = model.optimize("optimal"), physical.least_cost(model, 7, 10)
    assert best.performance.cost.value == pytest.approx(wanted, rel=1e-7)
    assert best.system.estimate("cost").value == pytest.approx(wanted, rel=1e-7)
    assert np.all(best.system.trace(900, rng=0).order.reshape(-1, 3) <= model.max_order)


def test_the_optimum_of_continuous_demand_with_delivery_days():
    # Without a lead time a base stock is optimal, and one order must last two days.
    model = ss.LostSalesSystem(
        [ss.Exponential(1)] * 2, max_order=[INF, 0], holding_cost=1, lost_sale_cost=9
    )
    levels, one, two = np.linspace(1, 6, 2001), ss.Exponential(1), ss.Gamma(2, 1)
    least = (2 * levels - 3 + one.loss(levels) + 10 * two.loss(levels)).min() / 2
    cost = model.optimize("optimal", rng=0).performance.cost
    assert cost.low <= least <= cost.high < cost.low + 1e-3
    with pytest.raises(ValueError, match="round them to a common step"):
        model.replace(max_order=[math.pi, 2]).optimize("optimal")


@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_stock_that_will_expire_first_does_not_stop_an_order(issuing):
    model = ss.LostSalesSystem(ss.Poisson(3), lead_time=2, shelf_life=3, issuing=issuing, **COSTS)
    best = model.optimize("optimal").system
    # With nothing on order, the shelf is empty on arrival whatever it holds now.
    for stock in [7, 7], [12, 12], [40, 0], [0, 1e9]:
        assert best.order_quantity(stock, [0, 0]) == best.order_quantity() > 0
    assert best.order_quantity([40, 0], [0, 1000]) == 0


@pytest.mark.parametrize("verb", ["size", "optimize"])
@pytest.mark.parametrize(
    ("changes", "most"),
    [
        ({"pack_size": 4, "max_order": 7}, 0.8),
        ({"demand": ss.Poisson(6.25), "max_order": 5.9}, 0.8),
        ({"demand": [ss.Poisson(5)] * 4, "shelf_life": 3, "max_order": [INF, 0, 0, 0]}, 0.75),
        ({"demand": [ss.Gamma(5, 1)] * 2, "shelf_life": 1, "max_order": [INF, 0]}, 0.5),
    ],
)
def test_a_target_out_of_reach_says_what_can_be_reached(verb, changes, most):
    model = ss.LostSalesSystem(ss.Poisson(5), lead_time=1, **COSTS).replace(**changes)
    with pytest.raises(ValueError, match="raise max_order") as raised:
        getattr(model, verb)(fill_rate=0.95, rng=0)
    assert float(str(raised.value).split("reaches ")[1].split()[0]) == pytest.approx(most, abs=0.01)


@pytest.mark.parametrize("verb", ["size", "optimize"])
def test_a_target_too_high_to_see_warns_and_does_not_blame_the_cap(verb):
    model = ss.LostSalesSystem(ss.Gamma(4, 1), lead_time=1, shelf_life=4, max_order=60)
    with pytest.warns(ss.AccuracyWarning, match="may be missed"):
        getattr(model, verb)(fill_rate=1 - 1e-9, n=20_000, rng=0)


def test_goods_that_last_one_period_are_not_ordered_for_closed_days():
    model = ss.LostSalesSystem([ss.Poisson(4), ss.Poisson(9), 0], shelf_life=1)
    assert model.size(fill_rate=0.98).order_up_to[2] == 0
    assert model.replace(lead_time=1).size(fill_rate=0.98).max_order[1] == 0
    given = model.replace(lead_time=1, order_up_to=INF, max_order=[3, 0, 0])
    assert given.size(fill_rate=0.65).max_order == (11, 0, 0)


def test_the_best_constant_order_has_a_gradient():
    law = ss.Poisson(5)
    best = ss.LostSalesSystem(law, lead_time=2, shelf_life=1, **COSTS).optimize().system
    slope = 3 - 11 * law.sf(best.max_order)
    np.testing.assert_allclose(best.gradient().value, [0, slope], atol=1e-9)
    np.testing.assert_allclose(
        best.objective()([best.order_up_to, best.max_order])[1], [0, slope], atol=1e-9
    )


def test_an_overstocked_shelf_has_forgotten_its_start():
    # Nine batches of 520 take turns, each of which outlasts a day's demand.
    model = ss.LostSalesSystem(ss.Poisson(400), lead_time=6, shelf_life=3, order_up_to=4680)
    assert model.estimate("on_hand", n=40_000, rng=0).value == pytest.approx(1040, abs=1e-3)
    short, long = (
        model.replace(issuing="lifo").estimate("on_hand", n=n, rng=0) for n in (10**4, 10**7)
    )
    assert abs(short.value - long.value) < 4 * math.hypot(short.stderr, long.stderr)


def test_one_tiny_shortage_does_not_make_a_narrow_interval():
    model = ss.LostSalesSystem(ss.Exponential(1), order_up_to=1)
    low, high = 1.0, 40.0
    for _ in range(25):  # to just below the greatest demand of the run
        level = (low + high) / 2
        seen = model.replace(order_up_to=level).estimate("lost_rate", n=4096, rng=0).value
        low, high = (level, high) if seen else (low, level)
    found = model.replace(order_up_to=low).estimate("lost_rate", n=4096, rng=0)
    assert 0 < found.value < 1e-8 < math.exp(-low) < found.high


STEADY = ss.LostSalesSystem(ss.Poisson(500), lead_time=4, shelf_life=3, holding_cost=1)


def test_orders_that_lock_into_a_pattern_are_warned_of():
    shop = STEADY.replace(reorder_point=2600, order_up_to=4600)
    # Opened empty, it gets one delivery in seven periods, which sells for three.
    periods = shop.trace(7000, rng=0)
    assert periods.lost.sum() / periods.demand.sum() == pytest.approx(4 / 7, abs=0.01)
    for verb in shop.evaluate, shop.gradient:
        with pytest.warns(ss.AccuracyWarning, match="depend on the start"):
            verb(n=100_000, rng=0)
    with pytest.warns(ss.AccuracyWarning, match="depend on the start"):
        shop.size(fill_rate=0.7, n=100_000, rng=0)


@pytest.mark.parametrize("demand", [ss.Poisson(0.05), ss.Poisson(3), ss.Gamma(0.2, 50)])
@pytest.mark.parametrize("life", [3, 20])
def test_orders_that_forget_their_start_are_not(demand, life):
    low = math.ceil(4 * demand.mean)
    shop = STEADY.replace(demand=demand, shelf_life=life, reorder_point=low, order_up_to=2 * low)
    found, periods = shop.estimate("outdating_rate", n=10**6, rng=0), shop.trace(400_000, rng=1)
    batches = periods.outdated.reshape(40, -1).mean(axis=1)
    error = math.hypot(found.stderr, batches.std() / 40**0.5)
    assert found.value == pytest.approx(batches.mean(), abs=5 * error + 1e-5)


@pytest.mark.parametrize("issuing", ["fifo", "lifo"])
def test_no_level_helps_where_goods_expire_between_orders(issuing):
    shop = ss.LostSalesSystem(
        ss.Gamma(40, 0.1), lead_time=1, shelf_life=3, issuing=issuing, reorder_point=8,
        order_up_to=30,
    )  # fmt: skip
    with pytest.raises(ValueError, match="move reorder_point nearer"):
        shop.size(in_stock_probability=0.95, rng=0)
    assert shop.replace(reorder_point=27).size(in_stock_probability=0.95, rng=0).order_up_to < 30


@pytest.mark.parametrize("level", [40, 80, 200])
def test_saved_up_orders_are_given_time_to_split_from_a_surplus(level):
    shop = ss.LostSalesSystem(
        ss.Gamma(2.2, 1.2), lead_time=9, shelf_life=3, order_up_to=level, reorder_point=level - 10
    )
    found = shop.estimate("in_stock_probability", n=3_000_000, rng=0)
    batches = (shop.trace(1_050_000, rng=1).lost[50_000:] == 0).reshape(20, -1).mean(axis=1)
    error = math.hypot(found.stderr, batches.std() / 20**0.5)
    assert found.value == pytest.approx(batches.mean(), abs=5 * error + 1e-4)
