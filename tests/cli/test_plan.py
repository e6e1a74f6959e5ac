"""`safestock plan` and `safestock backtest`."""

import contextlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from safestock import backtest, plan
from tests.planning.histories import shop

EXAMPLE = Path(__file__).parents[2] / "examples" / "synthetic_demand.csv"
ASK = ("--lead-time", "2", "--in-stock", "0.95")
NAMES = ["=SUM(A1)", "<b>nut</b>", "Öl \x1b[2J", "007"]


@pytest.fixture
def demand(tmp_path):
    frame = shop().set_axis(NAMES, axis=1)
    frame.iloc[20, 1] = 90_000
    frame.to_csv(tmp_path / "demand.csv")
    return tmp_path / "demand.csv"


def test_the_example_from_a_real_process():
    arguments = [sys.executable, "-m", "safestock", "plan", EXAMPLE, *ASK]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    for row in plan(EXAMPLE, lead_time=2, in_stock=0.95).head(5).itertuples():
        assert re.search(rf"^{row.item} +{row.order_up_to:.0f} ", done.stdout, re.MULTILINE)
    for words in ("items across", "Period: day", "Order what brings", "Monday", "quick backtest"):
        assert words in done.stdout
    assert done.stderr == ""


def test_outputs_hold_the_plan_and_keep_names_as_text(command, demand):
    expected = plan(demand, lead_time=2, in_stock=0.95)
    for name in ("plan.csv", "plan.json", "plan.xlsx"):
        status, out, _ = command("plan", demand, *ASK, "-o", name)
        assert status == 0
        assert "\x1b" not in out
    table = pd.read_csv("plan.csv", dtype={"item": str}, keep_default_na=False)
    assert table["item"].tolist() == ["'=SUM(A1)", *NAMES[1:]]
    pd.testing.assert_frame_equal(table.iloc[:, 1:], expected.iloc[:, 1:])
    assert json.loads(Path("plan.json").read_bytes()) == expected.to_dict("records")
    sheet = openpyxl.load_workbook("plan.xlsx")["plan"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["A5"].value) == ("=SUM(A1)", "s", "007")
    assert [cell.value for cell in sheet["B"][1:]] == pytest.approx(
        expected["order_up_to"].tolist()
    )


def test_the_report_is_one_page_with_names_as_text(command, demand):
    assert command("plan", demand, *ASK, "--report", "plan.html").status == 0
    page = Path("plan.html").read_text("utf-8")
    assert "<b>nut" not in page
    assert r"\u003cb\u003enut" in page
    assert "outlier of 90,000" in page
    notice = page.partition("-->")[0]
    assert all(part in notice for part in ("DataTables", "uPlot", "Permission is hereby granted"))
    assert "The backtest (48 windows)" in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"]


def test_the_terminal_leads_with_orders_and_fits_80_columns(command):
    long = "stainless hexagon socket head cap screw, 倉庫, M8 x 40, DIN 912, box of 100, no. 7"
    shop().rename(columns={"nut": long}).to_csv("demand.csv")
    items = {"item": ["bolt", long], "on_hand": [500, 3], "unit_cost": 1234.5}
    pd.DataFrame(items).to_csv("items.csv", index=False)
    out = command("plan", "demand.csv", *ASK, "--items", "items.csv", "-o", "plan.csv").out
    order, table = pd.read_csv("plan.csv")["order_quantity"][1], out.split("\n\n")[1]
    assert max(map(len, out.splitlines())) <= 80
    assert table.splitlines()[1].split()[:2] == ["item", "quantity"]
    assert re.match(rf"stainless.* {order:,.0f} ", table.splitlines()[3])
    assert f"To order now: 1 of 4 items, worth {1234.5 * order:,.2f}" in out


def test_nonsense_in_the_items_table_writes_nothing(refusal, demand):
    Path("items.csv").write_text("item,on_hand,pack_size\n007,5,0\n")
    error = refusal("plan", demand, *ASK, "--items=items.csv", "-o", "p.csv", "--report=p.html")
    assert re.search("row 2.*pack_size must be positive", error)
    assert sorted(os.listdir()) == ["demand.csv", "items.csv"]


@pytest.mark.parametrize("name", ["plan", "backtest"])
def test_a_long_command_says_so_once_before_it_starts(command, demand, name, caplog, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("safestock.planning._policies._policies.solve", interrupt)
    slow = ["--lead-time=1,900", "--in-stock=0.9", "--setup-cost=9", "--holding-cost=1"]
    assert command(name, demand, *slow).err.startswith(f"safestock: this {name} will take roughly")
    assert not caplog.messages


def test_the_help_has_examples(command):
    assert "safestock plan sales.csv" in command("plan", "--help").out


def test_backtest(command, demand):
    status, out, _ = command("backtest", demand, "--lead-time=2", "--fill-rate=95%", "-o", "b.json")
    expected = backtest(demand, lead_time=2, fill_rate=0.95).summary
    assert status == 0
    assert re.search(r"^textbook +48 +95\.0% ", out, re.MULTILINE)
    assert json.loads(Path("b.json").read_bytes())["summary"] == expected.reset_index().to_dict(
        "records"
    )


def test_a_target_beyond_the_history_is_said_to_be_so(command, demand):
    out = command("plan", demand, "--lead-time", "1,2,2", "--in-stock", "0.999999").out
    assert "99.9999% is beyond what this history can show" in out


@pytest.mark.parametrize("link", [None, Path.hardlink_to, Path.symlink_to])
def test_the_input_is_never_overwritten(refusal, demand, link):
    before, output = demand.read_bytes(), Path("link.csv" if link else "demand.csv")
    if link:
        with contextlib.suppress(OSError):
            link(output, demand)
        if not output.exists():  # Windows asks for a privilege, and Wine only pretends
            pytest.skip("this system makes no such link")
    assert "would overwrite the input" in refusal("plan", demand, *ASK, "-o", output)
    assert demand.read_bytes() == before


def test_a_failed_write_leaves_the_old_plan(refusal, demand, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("plan.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "plan.csv: No space left" in refusal("plan", demand, *ASK, "-o", "plan.csv")
    assert Path("plan.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["demand.csv", "plan.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.csv", *ASK), "absent.csv: No such file"),
        ((".", *ASK), "directory"),
        ((os.devnull, *ASK), "empty"),
        (("demand.csv", "--lead-time", "2", "--service-level", "0.9"), "give --fill-rate"),
        (("demand.csv", "--lead-time", "two", "--in-stock", "0.9"), "such as 2,3,3,8"),
        (("demand.csv", *ASK, "--capacity", "lots"), "--capacity"),
        (("demand.csv", *ASK, "--capacity", "0.01"), "no item could be planned"),
        (("demand.csv", *ASK, "-o", "plan.txt"), ".csv or .json or .xlsx"),
        (("demand.csv", *ASK, "-o", "nowhere/plan.csv"), "does not exist"),
        (("demand.csv", *ASK, "--workers", "0"), "workers must be"),
        (("demand.csv", *ASK, "--colour"), "--colour"),
    ],
)
def test_errors_take_one_line(refusal, demand, arguments, message):
    assert message in refusal("plan", *arguments)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_plan(command, demand):
    distributed = pytest.importorskip("distributed")
    options = (*ASK, "--capacity", "9000")
    command("plan", demand, *options, "-o", "here.csv")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        command(
            "plan", demand, *options, "-o", "there.csv", "--scheduler", cluster.scheduler_address
        )
        assert cluster.scheduler.n_tasks > 0
    assert Path("there.csv").read_bytes() == Path("here.csv").read_bytes()


def test_two_lead_times_are_told_from_a_decimal_comma(command, demand):
    assert "2 or 5 days" in command("plan", demand, "--lead-time", "2,5", "--in-stock", "0.9").out


def test_lost_sales_and_shelf_lives(command, demand):
    Path("stock.csv").write_text(
        "item,Shelf life,lost sales,on_hand\n007,1w,,1\n=SUM(A1),inf,no,9\n"
    )
    asked = "--shelf-life", "4d", "--items", "stock.csv", "-o", "plan.csv"
    status, out, _ = command("plan", demand, *ASK, *asked)
    assert status == 0
    assert "Expected to expire" in out
    table = plan(demand, lead_time=2, in_stock=0.95, shelf_life=4, items="stock.csv")
    assert table["max_order"].isna().tolist() == [True, False, False, False]
    assert pd.read_csv("plan.csv")["expected_waste"].tolist() == pytest.approx(
        table["expected_waste"]
    )
    assert "Lost sales were replayed" in command("backtest", demand, *ASK, "--lost-sales").out


def test_a_percentage_out_of_range_is_quoted_as_it_was_written(refusal, demand):
    error = refusal("plan", demand, "--lead-time", "2", "--fill-rate", "120%")
    assert error.endswith("between 0% and 100%, got 120%\n")


def test_switches_show_no_value_in_the_help(command):
    assert re.search(r"--lost-sales +Unmet", command("plan", "--help").out)
