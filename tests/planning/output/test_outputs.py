"""Text, files and the report, from Python."""

import json
import re

import pandas as pd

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
