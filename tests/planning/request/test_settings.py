"""What is asked, for all items and for each."""

import pandas as pd
import pytest

from safestock import plan
from tests.planning.histories import shop


@pytest.mark.parametrize(
    "text",
    [
        'item,lead_time,fill_rate,Setup cost,capacity\n007,"2,3,8",,,\nnut,0.5,99.5%,,\n'
        "bolt,,,25,\noil,,,25,30\n",
        "Artikel;Lead time;FILL-RATE;setup_cost;capacity\n007;2 3 8;;;\nnut;0,5;0,995;;\n"
        "bolt;;;25;\noil;;;25;30\n",
    ],
)
def test_settings_for_each_item(tmp_path, text):
    (tmp_path / "items.csv").write_text(text)
    table = plan(shop(), lead_time=1, in_stock=0.9, holding_cost=1, items=tmp_path / "items.csv")
    alone = {
        0: {"lead_time": 1, "in_stock": 0.9, "setup_cost": 25, "holding_cost": 1},
        1: {"lead_time": 0.5, "fill_rate": 0.995},
        3: {"lead_time": [2, 3, 8], "in_stock": 0.9},
    }
    for item, options in alone.items():
        assert (
            table["order_up_to"][item] == plan(shop().iloc[:, [item]], **options)["order_up_to"][0]
        )
    assert "capacity together with a set-up cost" in table["notes"][2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lead_time": None}, "give --lead-time"),
        ({"lead_time": -1}, "lead_time must not be negative"),
        ({"lead_time": 1e9}, "at most 1,000"),
        ({"in_stock": None}, "give a target"),
        ({"fill_rate": 0.9}, "not both"),
        ({"in_stock": 95}, "for 95% write 0.95"),
        ({"capacity": float("nan")}, "capacity must be a number"),
        ({"capacity": 9, "setup_cost": 1, "holding_cost": 1}, "capacity together with a set-up"),
        ({"capacity": 9, "lead_time": [1, 2]}, "capacity together with random lead times"),
        ({"setup_cost": 1}, "needs --holding-cost"),
        ({"method": "fast"}, "method must be one of"),
        ({"period": "fortnight"}, "period must be"),
        ({"items": pd.DataFrame({"item": ["nut"], "capacity": [-1]})}, "row 2: capacity"),
        ({"items": pd.DataFrame({"item": ["nut"], "capacty": 1, "in_stock": 0.9})}, "did you mean"),
        ({"items": pd.DataFrame({"item": ["screw"], "capacity": [1]})}, "names no item"),
        ({"items": pd.DataFrame({"item": [7], "on_hand": 1})}, "'7' may be the history's '007'"),
        ({"items": pd.DataFrame({"item": ["nut"], "on_hand": -2})}, "column called backorders"),
        ({"items": pd.DataFrame({"SKU": ["nut"], "Stock": 2})}, "'SKU', 'Stock'.*need on_hand"),
        ({"items": pd.DataFrame({"SKU": ["nut"], "In Stock": 20})}, "units in stock on_hand"),
        ({"items": pd.DataFrame({"SKU": ["nut"], "In Stock": 0})}, "units in stock on_hand"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        plan(shop(), **{"lead_time": 1, "in_stock": 0.9} | options)


def test_lead_times_may_be_text():
    as_text, as_list = (
        plan(shop()[["007"]], lead_time=x, in_stock=0.9) for x in ("2,3,8", [2, 3, 8])
    )
    pd.testing.assert_frame_equal(as_text, as_list)
    with pytest.raises(ValueError, match="such as 2,3,3,8; got 'two'"):
        plan(shop(), lead_time="two", in_stock=0.9)
