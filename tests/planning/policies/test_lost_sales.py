"""Plans and backtests in which unmet demand is lost, and goods expire."""

from collections import deque

import numpy as np
import pandas as pd
import pytest

import safestock as ss
from safestock.planning import Planner
from tests.planning.histories import daily


def history(periods=200):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "slow": rng.negative_binomial(0.8, 0.5, periods),
            "fast": rng.negative_binomial(4, 0.4, periods),
            "oil": rng.gamma(2, 3, periods),
        }
    )


def law_of(row):
    mean, variance = row.mean_demand, row.sd_demand**2
    if "binomial" in row.model:
        return ss.NegativeBinomial(mean**2 / (variance - mean), mean / variance)
    return ss.Gamma(mean**2 / variance, variance / mean)


def shop(demands, level, cap=np.inf, *, lead=2, review=1, life=0, pack=0, least=0):
    """The share of demand met and the waste a period, batch by batch."""
    shelf, due, lost, waste = deque(), {}, 0, 0
    for today, demand in enumerate(demands):
        need = level - sum(units for _, units in shelf) - sum(due.values())
        if today % review == 0 and need > 1e-9:
            order = min(max(pack * np.ceil(need / pack) if pack else need, least), cap)
            arrival = today + (lead if np.isscalar(lead) else lead[today])
            due[arrival] = due.get(arrival, 0) + order
        if today in due:
            shelf.append([today, due.pop(today)])
        while shelf and demand >= shelf[0][1]:
            demand -= shelf.popleft()[1]
        if shelf:
            shelf[0][1] -= demand
        else:
            lost += demand
        if life and shelf and shelf[0][0] + life - 1 == today:
            waste += shelf.popleft()[1]
    return 1 - lost / sum(demands), waste / len(demands)


@pytest.mark.parametrize(
    "asked",
    [
        {"lead_time": 8, "fill_rate": 0.9},
        {"lead_time": 3, "in_stock": 0.99},
        {"lead_time": 2, "fill_rate": 0.95, "shelf_life": 3},
        {"lead_time": 5, "in_stock": 0.9, "shelf_life": 2},
        {"lead_time": 2, "fill_rate": 0.9, "shelf_life": 1},
        {"lead_time": 1, "fill_rate": 0.9, "capacity": 9},
        {"lead_time": 2, "fill_rate": 0.95, "shelf_life": 6, "setup_cost": 20, "holding_cost": 1},
    ],
)
def test_a_plan_does_what_the_model_says(asked, isa):
    life = asked.get("shelf_life")
    for row in ss.plan(history(), lost_sales=True, **asked).itertuples():
        found = ss.LostSalesSystem(
            law_of(row),
            lead_time=asked["lead_time"],
            shelf_life=life,
            order_up_to=np.inf if life == 1 else row.order_up_to,
            reorder_point=getattr(row, "reorder_point", None),
            max_order=getattr(row, "max_order", asked.get("capacity")),
        ).evaluate(method="simulation", n=500_000, rng=0)
        # Three standard errors of the shortages in a plan's run of 16,384 periods. Their sizes
        # vary about as much as their mean, which doubles the variance of the demand lost.
        short = 1 - found.in_stock_probability.value
        error = 3 / np.sqrt(16_384 * short)
        assert 1 - row.in_stock == pytest.approx(short, rel=error)
        assert 1 - row.fill_rate == pytest.approx(found.unfilled_fraction.value, rel=2**0.5 * error)
        assert row.fill_rate >= asked.get("fill_rate", 0) - 1e-9
        assert row.in_stock >= asked.get("in_stock", 0) - 1e-9
        if life:
            waste = pytest.approx(found.outdating_rate.value, rel=0.05, abs=0.005 * row.mean_demand)
            assert row.expected_waste == waste


@pytest.mark.parametrize(
    ("times", "own"),
    [
        ([2], {"review_period": 3, "shelf_life": 5}),
        ([4], {"review_period": 3, "shelf_life": 3}),
        ([1], {"shelf_life": 4, "pack_size": 6, "min_order": 12}),
        ([1, 1, 2, 5], {"shelf_life": 6}),
        ([1, 4], {"review_period": 2, "lost_sales": "yes"}),
    ],
)
def test_what_the_model_lacks_is_as_in_a_plain_simulation(times, own):
    items = pd.DataFrame([{"item": "fast", **own}])
    (row,) = ss.plan(history()[["fast"]], lead_time=times, fill_rate=0.93, items=items).itertuples()
    review, life, periods = own.get("review_period", 1), own.get("shelf_life", 0), 40_000
    fill_rate, waste = shop(
        law_of(row).sample(periods, rng=1).tolist(),
        np.inf if life == review else row.order_up_to,
        getattr(row, "max_order", np.inf),
        lead=np.random.default_rng(2).choice(times, periods).tolist(),
        review=review,
        life=life,
        pack=own.get("pack_size", 0),
        least=own.get("min_order", 0),
    )
    assert row.fill_rate == pytest.approx(fill_rate, abs=0.01)
    assert getattr(row, "expected_waste", 0) == pytest.approx(waste, rel=0.1, abs=0.02)


def test_lost_sales_need_less_stock_unless_orders_come_at_once():
    def levels(**asked):
        return ss.plan(history(), **asked)["order_up_to"].to_numpy()

    assert all(
        levels(lead_time=6, fill_rate=0.9, lost_sales=True) < levels(lead_time=6, fill_rate=0.9)
    )
    for asked in {"lead_time": 0, "fill_rate": 0.9}, {"lead_time": 2, "in_stock": 1 - 1e-9}:
        np.testing.assert_allclose(levels(**asked, lost_sales=True), levels(**asked), rtol=0.01)


def test_items_differ_and_get_orders():
    stock = pd.DataFrame(
        {"item": ["slow", "fast", "oil"], "shelf_life": [None, "3d", 1], "on_hand": [1, 0, 50]}
    )
    past = daily(history().to_dict("list"))
    planner = Planner(past, lead_time=6, fill_rate=0.95, items=stock)
    table = planner.plan()
    slow, fast, oil = table.itertuples()
    waiting = ss.plan(past, lead_time=6, fill_rate=0.95)
    assert (slow.order_up_to, slow.expected_waste) == (waiting["order_up_to"][0], 0)
    assert slow.order_quantity == slow.order_up_to - 1
    assert fast.order_quantity == fast.max_order < fast.order_up_to
    assert oil.order_quantity == oil.order_up_to
    alone = ss.plan(past[["fast"]], lead_time=6, fill_rate=0.95, shelf_life=3, workers=2)
    assert alone["expected_waste"][0] == fast.expected_waste > 0
    text = planner.describe(table)
    assert "Expected to expire" in text
    assert "What expired came to" in text


def test_an_item_that_needs_no_stock_gets_none():
    rare = pd.DataFrame({"rare": ([0] * 49 + [1]) * 4})
    (row,) = ss.plan(rare, lead_time=9, in_stock=0.9, shelf_life=2).itertuples()
    assert (row.order_up_to, row.fill_rate, row.expected_waste) == pytest.approx(
        (0, 0, 0), abs=0.01
    )


def test_fresh_goods_are_ordered_for_the_day_on_which_they_come():
    week = np.tile([5, 5, 5, 5, 5, 40, 5], 20)  # from a Monday
    bread = daily({"bread": np.random.default_rng(0).poisson(week)})
    table = ss.plan(bread, lead_time=2, fill_rate=0.95, shelf_life=1)
    assert table.filter(like="order_up_to_").iloc[0].idxmax() == "order_up_to_thu"
    found = ss.backtest(bread, lead_time=2, fill_rate=0.95, shelf_life=1).summary
    assert found["fill_rate"]["safestock"] > 0.93
    assert found["mean_waste"]["safestock"] < found["mean_waste"]["textbook"]


@pytest.mark.parametrize(("life", "review"), [(None, 1), (3, 1), (5, 2)])
def test_a_backtest_loses_sales_and_discards_goods(life, review):
    """The textbook level hardly moves on a history that repeats, so a plain shop can follow it."""
    demands = np.tile([9, 0, 1, 14, 0, 0, 2, 7, 0, 11], 300)
    asked = {"lead_time": 2, "review_period": review, "fill_rate": 0.7, "shelf_life": life}
    past = pd.DataFrame({"milk": demands})
    level = ss.plan(past, lost_sales=True, **asked)["textbook_level"][0]
    found = ss.backtest(past, lost_sales=True, **asked).summary.loc["textbook"]
    fill_rate, waste = shop(demands[2000:].tolist(), level, life=life or 0, review=review)
    assert found["fill_rate"] == pytest.approx(fill_rate, abs=0.01)
    assert found.get("mean_waste", 0) == pytest.approx(waste, abs=0.05)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"shelf_life": 0.5}, "shelf_life must be one time of at least 1 period"),
        ({"shelf_life": "0"}, "at least 1 period"),
        ({"shelf_life": "2,3"}, "must be one time"),
        ({"shelf_life": "3d", "period": "week"}, "shorter periods"),
        ({"shelf_life": 2, "review_period": "1w"}, "stand empty between deliveries"),
        ({"shelf_life": 5, "fill_rate": 0.999999}, "at most 0.9999"),
        ({"lost_sales": "perhaps"}, "lost_sales must be yes or no"),
    ],
)
def test_what_makes_no_sense_is_refused(asked, message):
    with pytest.raises(ValueError, match=message):
        ss.plan(daily(history().to_dict("list")), **{"lead_time": 1, "fill_rate": 0.9} | asked)


def test_packs_that_expire_unsold_meet_the_target_from_an_empty_shelf():
    rng = np.random.default_rng(0)
    items = pd.DataFrame({"item": ["slow"], "pack_size": 12})
    past = pd.DataFrame({"slow": rng.poisson(0.2, 300)})
    row = ss.plan(past, lead_time=2, fill_rate=0.95, shelf_life=5, items=items).iloc[0]
    met, waste = shop(rng.poisson(0.2, 20_000), row.order_up_to, row.max_order, life=5, pack=12)
    assert met >= 0.95
    assert waste == pytest.approx(row.expected_waste, rel=0.05)


def test_each_weekday_has_its_own_largest_order():
    means = np.array([18, 21, 24, 27, 39, 60, 21])
    past = daily({"loaf": np.random.default_rng(0).poisson(np.tile(means, 40))})
    planner = Planner(past, lead_time=1, fill_rate=0.95, shelf_life=2)
    table = planner.plan()
    caps = table.filter(like="max_order_").to_numpy()[0]
    assert caps[0] == table["max_order"][0]  # the history ends on a Sunday
    np.testing.assert_allclose(caps, np.roll(means, -1) + np.roll(means, -2), rtol=0.12)
    assert "By weekday, max_order is" in planner.describe(table)


@pytest.mark.parametrize("life", [1095, "36m"])
def test_a_life_of_years_is_planned_as_the_longest(life):
    past, asked = daily(history()[["fast"]]), {"lead_time": 2, "fill_rate": 0.95}
    row = ss.plan(past, shelf_life=life, **asked).iloc[0]
    assert row.order_up_to == ss.plan(past, lost_sales=True, **asked)["order_up_to"][0]
    assert "shelf life rounded down to 1000" in row.notes


def test_a_day_s_life_in_a_shop_that_closes_on_sundays():
    past = daily({"loaf": np.random.default_rng(0).poisson(30, 140)})
    planner = Planner(
        past[past.index.day_of_week < 6], lead_time=1, fill_rate=0.95, shelf_life="1d"
    )
    table = planner.plan()
    assert "expires before the next delivery" in table["notes"][0]
    text = planner.describe(table)
    assert "What expired" in text
    assert "holds" not in text.partition("textbook rule")[2]
