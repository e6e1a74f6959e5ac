"""Text, files and the report, from Python."""

import json
import re

import pandas as pd
import pytest

from safestock.planning import Planner
from tests.planning.histories import daily, shop

ASK = {"lead_time": 2, "in_stock": 0.95}


def test_a_description_can_be_cut_and_wrapped():
    planner = Planner(shop(), **ASK)
    text = planner.describe(planner.plan(), max_rows=1, width=50)
    before, table, after = text.split("\n\n")
    assert [row.split()[0] for row in table.splitlines()[3:]] == ["bolt"]
    assert after.startswith("... and 3 more items.")
    assert max(map(len, f"{before}\n{after}".splitlines())) <= 50
    assert "The backtest (48 windows)" in planner.describe(planner.backtest())


def test_chosen_rows_are_written(tmp_path):
    planner = Planner(shop(), **ASK)
    largest = planner.plan().nlargest(2, "order_up_to")
    planner.write(largest, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_bytes()) == largest.to_dict("records")


def test_notes_on_the_items_table_reach_every_output(tmp_path):
    items = pd.DataFrame({"item": ["nut", "screw"], "lead_time": 1})
    planner, note = Planner(shop(), items=items, **ASK), "that have no history: 1"
    table, result = planner.plan(), planner.backtest()
    planner.write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    texts = [str(table.attrs["notes"]), planner.describe(table), planner.describe(result), page]
    assert [text.count(note) for text in texts] == [1, 1, 1, 1]


def test_the_report_dates_periods_beyond_32_bits_of_seconds(tmp_path):
    history = daily({"bolt": range(30)}, start="2038-01-01")
    Planner(history, **ASK).write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    times = json.loads(re.search(r'"times":(\[.*?\])', page)[1])
    assert times[:30] == [day.timestamp() for day in history.index]


@pytest.mark.parametrize(
    ("columns", "lead_time", "is_said"),
    [
        ({"on_hand": 5, "Open PO": 40}, 2, True),
        ({"on_hand": 5, "on_order": None}, 2, True),
        ({"on_hand": 5, "on_order": 0}, 2, False),
        ({"on_hand": 5}, 0, False),
        ({"pack_size": 5}, 2, False),
    ],
)
def test_orders_say_when_nothing_is_known_to_be_on_its_way(tmp_path, columns, lead_time, is_said):
    items = pd.DataFrame({"item": ["nut"], **columns})
    planner = Planner(shop(), items=items, lead_time=lead_time, in_stock=0.95)
    planner.write_report(tmp_path / "plan.html")
    for text in planner.describe(planner.plan()), (tmp_path / "plan.html").read_text("utf-8"):
        assert ("nothing is on its way" in text) == is_said


def test_a_code_that_lost_its_zeros_is_pointed_out_but_not_matched():
    items = pd.DataFrame({"item": ["nut", "7", "70"], "on_hand": 5})
    table = Planner(shop(), items=items, **ASK).plan()
    assert "('7', '70'); '7' may be the history's '007'" in " ".join(table.attrs["notes"])
    assert table.set_index("item")["order_quantity"].isna()["007"]


@pytest.mark.parametrize("measure", ["fill_rate", "in_stock"])
def test_the_promise_stands_beside_its_own_measure(measure):
    planner = Planner(shop(), lead_time=2, **{measure: 0.7})
    result = planner.backtest()
    row = re.search(r"^safestock +\d+ +70.0% +([\d.]+)%", planner.describe(result), re.M)
    assert float(row[1]) == pytest.approx(100 * result.summary[measure]["safestock"], abs=0.05)


@pytest.mark.parametrize(
    ("period", "times", "is_noted", "covered"),
    [
        ("week", [1, 3], True, "2 to 4 weeks"),
        ("week", ["7d", "1,3"], True, "2 to 3 weeks"),
        ("week", ["7d", "3w"], False, "2 to 4 weeks"),
        ("day", [7, 21], False, "8 to 22 days"),
    ],
)
def test_the_unit_of_the_items_own_times_is_told(period, times, is_noted, covered):
    items = pd.DataFrame({"item": ["nut", "bolt"], "lead_time": times})
    planner = Planner(shop()[["nut", "bolt"]], items=items, period=period, **ASK)
    text = planner.describe(planner.plan())
    assert ("A bare number as lead_time in --items counts weeks" in text) == is_noted
    assert f"A level covers from {covered}:" in text


def test_codes_that_differ_only_in_leading_zeros_are_pointed_out():
    table = Planner(shop().rename(columns={"nut": "7"}), **ASK).plan().set_index("item")
    assert "kept apart from '007'" in table["notes"]["7"]
