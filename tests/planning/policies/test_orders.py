"""Orders, review periods, packs and minimums, against arithmetic and a plain simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from safestock import backtest, plan
from tests.planning.histories import daily, shop
from tests.planning.policies.test_plan import law_of

ASK = {"lead_time": 2, "in_stock": 0.9}


def steady(periods=300, items=1, size=5):
    demand = np.random.default_rng(1).negative_binomial(size, 0.5, (periods, items))
    return pd.DataFrame(demand).add_prefix("part ")


def table_of(history, **columns):
    return pd.DataFrame({"item": history.columns} | columns)


def simulated_risks(row, lead_times, review=1, pack=1, least=0, capacity=math.inf):
    """The shares of demand unfilled and of cycles short, in each of many stores."""
    rng, law, stores, periods = np.random.default_rng(0), law_of(row), 400, 840
    demand = rng.negative_binomial(law.n, law.p, (periods, stores))
    arrivals, nets = np.zeros((periods + 20, stores)), []
    net = position = np.full(stores, float(row.order_up_to))
    for t in range(periods):
        point = getattr(row, "reorder_point", row.order_up_to)
        order = np.ceil(np.maximum(row.order_up_to - position, least) / pack) * pack
        order = np.minimum(order, capacity) * (position < point) * (t % review == 0)
        arrivals[t + rng.choice(lead_times, stores), np.arange(stores)] += order
        position, net = position + order - demand[t], net + arrivals[t] - demand[t]
        nets.append(net)
    net, demand = np.array(nets)[140:], demand[140:]
    unfilled = np.clip(-net, 0, demand).mean(axis=0) / row.mean_demand
    return unfilled, (net[(lead_times[0] - 1) % review :: review] < 0).mean(axis=0)


@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ({"on_hand": 100}, 20),
        ({"on_hand": 120}, 0),
        ({"on_hand": 500, "min_order": 50}, 0),
        ({"on_hand": 30, "on_order": 60, "backorders": 5}, 35),
        ({"on_hand": 100, "pack_size": 12}, 24),
        ({"on_hand": 96, "pack_size": 12}, 24),
        ({"on_hand": 119, "pack_size": 12, "min_order": 50}, 60),
        ({"on_hand": 0, "pack_size": 12, "capacity": 70}, 60),
        ({"on_hand": 119.7, "pack_size": 0.1}, 0.3),
    ],
)
def test_the_quantity_to_order(stock, expected):
    history = pd.DataFrame({"pill": [40] * 30})
    row = plan(history, items=table_of(history, **stock), **ASK).iloc[0]
    assert (row["order_up_to"], row["order_quantity"]) == (120, pytest.approx(expected))


def test_nothing_is_ordered_until_the_reorder_point_is_passed():
    history, costs = steady(), {"setup_cost": 100, "holding_cost": 1}
    point, level = plan(history, **costs, **ASK).loc[0, ["reorder_point", "order_up_to"]]
    for on_hand, expected in ((point, 0), (point - 1, level - point + 1)):
        table = plan(history, items=table_of(history, on_hand=on_hand), **costs, **ASK)
        assert table["order_quantity"][0] == expected


def test_values_totals_and_items_in_one_table_only():
    items = pd.DataFrame(
        {"item": ["bolt", "nut", "oil", "screw"], "on_hand": [10, 9000, 1, 5]}
        | {"unit_cost": [2.5, 0.1, None, 1]}
    )
    table = plan(shop(), items=items, **ASK)
    order = 2.5 * (table["order_up_to"][0] - 10)
    np.testing.assert_allclose(table["stock_value"], [25, 900, np.nan, np.nan])
    np.testing.assert_allclose(table["order_value"], [order, 0, np.nan, np.nan])
    assert table.attrs["totals"] == {"stock_value": 925, "order_value": order}
    assert "no unit_cost" in table["notes"][2]
    assert "no on_hand" in table["notes"][3]
    assert table.attrs["notes"][-2:] == [
        "Items in --items that have no history: 1 ('screw').",
        "Items that are not in --items: 1 ('007').",
    ]


@pytest.mark.parametrize(
    ("lead_times", "review", "pack", "least"),
    [
        ([2], 1, 12, 0),
        ([1], 1, 1, 25),
        ([2], 1, 4, 30),
        ([0], 1, 200, 0),
        ([3], 7, 1, 0),
        ([2], 4, 10, 40),
        ([1, 2, 2, 6], 1, 6, 0),
    ],
)
def test_the_service_reported_is_that_of_the_orders(lead_times, review, pack, least):
    history = steady()
    items = table_of(history, pack_size=pack, min_order=least)
    table = plan(history, lead_time=lead_times, review_period=review, fill_rate=0.9, items=items)
    row = next(table.itertuples())
    risks = simulated_risks(row, lead_times, review, pack, least)
    # Packs make the orders under way more uneven than demand, which the formula leaves out.
    slack = 0.01 * (len(lead_times) > 1) + 0.003 * (pack > 32)
    for promised, risk in zip((row.fill_rate, row.in_stock), risks, strict=True):
        assert abs(1 - promised - risk.mean()) < 4 * stats.sem(risk) + slack


@pytest.mark.parametrize(
    ("policy", "pack"),
    [
        ({"lead_time": 2, "capacity": 44, "review_period": 7}, 1),
        ({"lead_time": 2, "capacity": 9}, 4),
        ({"lead_time": 2, "setup_cost": 90, "holding_cost": 0.2, "review_period": 4}, 1),
        ({"lead_time": 2, "setup_cost": 40, "holding_cost": 1}, 10),
        ({"lead_time": [2, 3, 6, 9], "review_period": 7}, 1),
    ],
)
def test_policies_that_are_approximated_come_within_two_points(policy, pack):
    history = steady()
    table = plan(history, fill_rate=0.95, items=table_of(history, pack_size=pack), **policy)
    row, capacity = next(table.itertuples()), policy.get("capacity", 10**6) // pack * pack
    times, review = np.atleast_1d(policy["lead_time"]), policy.get("review_period", 1)
    unfilled, _ = simulated_risks(row, times, review, pack, 0, capacity)
    assert row.fill_rate >= 0.95
    assert 1 - unfilled.mean() == pytest.approx(row.fill_rate, abs=0.02)


def test_a_level_covers_the_lead_time_and_the_review_period():
    weekly, longer = plan(shop(), review_period=7, **ASK), plan(shop(), lead_time=8, in_stock=0.9)
    assert weekly["order_up_to"].tolist() == longer["order_up_to"].tolist()
    assert weekly.loc[0, ["covers_from", "covers_to"]].tolist() == ["2024-02-12", "2024-02-20"]


@pytest.mark.parametrize(
    ("spacing", "text", "periods"),
    [
        ("D", "2w", 14),
        ("B", "2 weeks", 10),
        ("7D", "14d", 2),
        ("7D", "7d,3w", [1, 3]),
        ("MS", "2m", 2),
        ("MS", "25D", 25 / 30.4375),
        ("QS", "6m", 2),
    ],
)
def test_times_may_have_units(spacing, text, periods):
    history = shop(60).set_axis(pd.date_range("2001-01-01", periods=60, freq=spacing))
    found, expected = (plan(history, lead_time=x, in_stock=0.9) for x in (text, periods))
    pd.testing.assert_frame_equal(found, expected)


def test_the_backtest_orders_whole_packs():
    """Ten a day from packs of 40 leave 30, 20, 10 and 0; from a weekly order, 60 down to 0."""
    history = daily({"pill": [10] * 84})
    packed = backtest(history, lead_time=0, in_stock=0.9, items=table_of(history, pack_size=40))
    assert packed.items.loc[0, ["in_stock", "mean_stock"]].tolist() == [1, 15]
    for more in ({}, {"capacity": 100}):
        weekly = backtest(history, lead_time=0, review_period="1w", in_stock=0.9, **more)
        assert weekly.items.loc[0, ["in_stock", "mean_stock"]].tolist() == [1, 30]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("on_order", -4, "must not be negative"),
        ("on_hand", "plenty", "must be a number"),
        ("on_hand", "inf", "must be"),
        ("backorders", -1, "must not be negative"),
        ("unit_cost", -1, "must not be negative"),
        ("pack_size", 0, "must be positive"),
        ("min_order", 500, "more than the capacity"),
        ("lead_time", "3 fortnights", "unknown unit of time 'fortnights'"),
        ("lead_time", "2,5w", "a unit on every time"),
        ("review_period", 0, "must be positive"),
        ("review_period", "1y", "unknown unit"),
    ],
)
def test_nonsense_is_refused_by_row_and_column(column, cell, message):
    items = pd.DataFrame({"item": ["bolt", "nut"], column: [1, cell], "capacity": 100})
    with pytest.raises(ValueError, match=f"row 3.*{column}.*{message}"):
        plan(shop(), items=items, **ASK)


def test_a_unit_needs_a_history_with_dates():
    with pytest.raises(ValueError, match="does not say how long a period is"):
        plan(steady(), lead_time="25d", in_stock=0.9)


def plan_stores(items, **options):
    mondays = pd.date_range("2024-01-01", periods=20, freq="7D")
    rows = [(item, store, day, 10) for item in "AB" for store in ("North", 7) for day in mondays]
    history = pd.DataFrame(rows, columns=["item", "store", "date", "qty"])
    table = plan(history, lead_time=1, in_stock=0.9, items=pd.DataFrame(items), **options)
    return table.set_index(list(table.filter(["item", "location"])))


def test_each_store_has_its_own_stock_and_shares_the_item_s_other_values():
    items = {
        "item": ["A", "a", "A", "B", "B"],
        "location": [None, "north", 7, 7, "South"],
        "lead_time": [2, None, 3, None, None],
        "on_hand": [None, 5, 8, 1, 2],
    }
    table = plan_stores(items, location_column="store")
    orders = {("A", "North"): 30 - 5, ("A", "7"): 40 - 8, ("B", "7"): 20 - 1}
    assert table["order_quantity"].dropna().to_dict() == orders
    assert table.attrs["notes"][-2:] == [
        "Items in --items that have no history: 1 ('B at South').",
        "Items that are not in --items: 1 ('B at North').",
    ]


def test_stock_is_never_counted_for_two_stores_or_for_one_of_two():
    with pytest.raises(ValueError, match=r"row 2: the history has 'A' 2 times, so on_hand"):
        plan_stores({"item": ["A"], "on_hand": 5}, location_column="store")
    with pytest.raises(ValueError, match=r"row 3: 'A' is listed twice, with on_hand"):
        plan_stores({"item": "A", "location": ["North", 7], "on_hand": 5})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("item,pack_size\nbolt,1e30", "row 2: pack_size must be at most"),
        ("item,pack_size\nbolt,1e-30", "row 2: pack_size must be at least"),
        ("item,on_hand\nbolt,4006381333931", "row 2: on_hand must be at most"),
        ("item,min_order\nbolt,50%", "row 2: min_order must be a number"),
        ("item,in_stock\nbolt,120%", "row 2: in_stock .* between 0% and 100%, got 120%$"),
        ("item,on_hand\n,1\n,2\nbolt,3", "row 3: the item's name is blank, as in row 2"),
        ("item,on_hand,On hand\nbolt,1,50", "columns B and C are both called on_hand"),
        ("item,on_hand,pack_size\nnut,5,6\nbolt,1,200,12", "row 3, column D.*quotation marks"),
    ],
)
def test_slips_in_an_items_file_are_refused(table, message, tmp_path):
    (tmp_path / "items.csv").write_text(table)
    with pytest.raises(ValueError, match=message):
        plan(shop(), items=tmp_path / "items.csv", **ASK)


def test_items_are_matched_by_the_column_that_the_history_knows():
    items = pd.DataFrame({"Item No": [17], "Description": "Bolt", "on_hand": 5})
    row = plan(shop(), items=items, **ASK).iloc[0]
    assert row.order_quantity == row.order_up_to - 5
