"""Stores, scenarios, kinds of movement, years and subtotals."""

import numpy as np
import pandas as pd
import pytest

from safestock import backtest, plan, read_history
from tests.planning.histories import as_long, assert_holds, read, read_frame, said, shop

NORTH, SOUTH = shop(56)[["bolt", "nut"]], shop(56, seed=1)[["bolt", "nut"]]
APART = pd.concat({"north": NORTH, "south": SOUTH}, axis=1).swaplevel(axis=1)
MONTHLY = NORTH[:24].set_axis(pd.date_range("2022-01-01", periods=24, freq="MS", name="date"))


def stacked(header, **frames):
    parts = [as_long(frame).assign(**{header: label}) for label, frame in frames.items()]
    return pd.concat(parts, ignore_index=True)


def down(lines):
    keys = [column for column in lines if column not in ("date", "quantity")]
    return lines.pivot_table("quantity", keys, "date", sort=False).reset_index()


@pytest.mark.parametrize("header", ["store", "Lager", "Sucursal", "门店", "qqq"])
def test_stores_are_summed_with_a_note_and_kept_apart_on_request(header):
    lines = stacked(header, north=NORTH, south=SOUTH)
    history = read_frame(lines)
    assert_holds(history, NORTH + SOUTH)
    assert said(history, f"--location-column {header} keeps them apart")
    apart = read_history(lines, location_column=header)
    assert apart.columns.names == ["item", "location"]
    assert apart.sum().to_dict() == APART.sum().to_dict()
    assert_holds(read_frame(lines, where={header: "SOUTH"}), SOUTH)


def test_rows_that_the_file_keeps_apart_keep_their_store():
    table = down(stacked("store", north=NORTH, south=SOUTH))
    pivot = table.sort_values("item", kind="stable")
    pivot["item"] = pivot["item"].mask(pivot["item"].duplicated())
    for source in (table, pivot):
        assert read_history(source).sum().to_dict() == APART.sum().to_dict()
    assert_holds(read_frame(table, location_column="none"), NORTH + SOUTH)


def test_plans_and_backtests_have_the_location():
    lines = stacked("store", north=NORTH, south=SOUTH)
    ask = {"lead_time": 1, "in_stock": 0.9}
    table = plan(lines, location_column="store", **ask)
    assert list(zip(table["item"], table["location"], strict=True)) == list(APART)
    assert table["order_up_to"][2:].tolist() == plan(SOUTH, **ask)["order_up_to"].tolist()
    scores = backtest(lines, location_column="store", **ask).items
    assert scores["location"].tolist() == table["location"].tolist()


def test_items_across_with_a_column_of_stores():
    table = pd.concat([NORTH.assign(store="north"), SOUTH.assign(store="south")]).reset_index()
    with pytest.raises(ValueError, match="--quantity-column for each"):
        read_history(table)
    assert_holds(read_frame(table, quantity_column=["bolt", "nut"]), NORTH + SOUTH)


@pytest.mark.parametrize("layout", [lambda lines: lines, down])
@pytest.mark.parametrize(
    ("header", "demand", "other"),
    [
        ("Scenario", "Actual", "Forecast"),
        ("Version", "Ist", "Plan"),
        ("Type", "Sale", "Purchase"),
        ("qqq", "Salida", "Entrada"),
        ("Операция", "Продажа", "Приход"),
        ("Voucher", "Sales Receipt", "Purchase Receipt"),
        ("Measure", "Units sold", "Price"),
    ],
)
def test_other_kinds_of_row_are_not_added_in(layout, header, demand, other):
    source = layout(stacked(header, **{other: SOUTH, demand: NORTH}))
    history = read_frame(source)
    assert_holds(history, NORTH)
    assert said(history, f"is {other!r}")
    assert_holds(read_frame(source, where=f"{header}={other}"), SOUTH)


def test_a_forecast_that_follows_the_actuals_is_not_history():
    frame = NORTH.assign(type=["Observed"] * 40 + ["Predicted"] * 16)
    assert_holds(read_frame(frame), NORTH[:40])


@pytest.mark.parametrize(("header", "labels"), [("Scenario", "AC FC"), ("Type", "Qqq Purchase")])
def test_kinds_that_are_not_understood_are_asked_about(header, labels):
    first, second = labels.split()
    lines = stacked(header, **{first: NORTH, second: SOUTH})
    with pytest.raises(ValueError, match=f"--where {header}={first}"):
        read_history(lines)
    assert_holds(read_frame(lines, where=f"{header}={first}"), NORTH)


@pytest.mark.parametrize(
    ("header", "labels"),
    [("Payment", "Cash Transfer"), ("Status", "Delivered Received"), ("Type", "Delivery Pickup")],
)
def test_labels_that_only_sound_like_movements_bar_nothing(header, labels):
    lines = stacked(header, **dict(zip(labels.split(), [NORTH, SOUTH], strict=True)))
    assert_holds(read_frame(lines), NORTH + SOUTH)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ledger_gives_its_issues(sign):
    receipts, returns = SOUTH[::7] * 7, NORTH[9:10] * -sign
    lines = stacked("Type", Receipt=receipts, Issue=NORTH * sign, Return=returns)
    expected = NORTH.copy()
    expected.iloc[9] = 0
    history = read_frame(lines, blank="zero")
    assert_holds(history, expected)


def test_a_ledger_without_kinds_goes_by_its_signs():
    lines = stacked("kind", issue=-NORTH, receipt=SOUTH[::7] * 7).drop(columns="kind")
    assert_holds(read_frame(lines), NORTH)
    even = stacked("kind", issue=-NORTH, receipt=SOUTH).drop(columns="kind")
    with pytest.raises(ValueError, match=r"50% of the quantities are negative.*--negative demand"):
        read_history(even)
    assert_holds(read_frame(even, negative="demand"), NORTH)


@pytest.mark.parametrize(
    "headers", ["Qty In,Qty Out", "Stock in,Stock out", "Zugang,Abgang", "In,Out"]
)
def test_a_ledger_with_a_column_for_each_direction(headers):
    into, out = headers.split(",")
    receipts = as_long(SOUTH[::7] * 7).rename(columns={"quantity": into})
    lines = pd.concat([receipts, as_long(NORTH).rename(columns={"quantity": out})])
    assert_holds(read_frame(lines), NORTH)


@pytest.mark.parametrize(
    "months",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "Январь Февраль Март Апрель Май Июнь Июль Август Сентябрь Октябрь Ноябрь Декабрь",
        " ".join(f"{month}月" for month in range(1, 13)),
        " ".join(map(str, range(1, 13))),
    ],
)
def test_a_row_for_each_item_and_year(tmp_path, months):
    rows = [["item", "Year", *months.split(), "Total"]]
    for year in ("2023", "2022"):
        rows += [[item, year, *x, x.sum()] for item, x in MONTHLY.loc[year].items()]
    assert_holds(read(tmp_path, "\n".join(",".join(map(str, row)) for row in rows)), MONTHLY)


GROUPS = {"metal": shop(20)[["bolt", "nut"]], "other": shop(20)[["oil"]], "new": shop(20, 1)[:20]}
GROUPS["new"] = GROUPS["new"][["bolt", "oil"]].set_axis(["screw", "grease"], axis=1)
ITEMS = pd.concat(GROUPS.values(), axis=1)


@pytest.mark.parametrize("style", ["Total after", "sum before", "blank before", "Total column"])
def test_subtotals_and_group_rows_are_not_items(style):
    parts = []
    for name, frame in GROUPS.items():
        total = frame.sum(axis=1)
        if "before" in style:
            parts += [(total if "sum" in style else total * np.nan).rename(name), frame]
        else:
            parts += [frame, total.rename(f"{name} Total")]
    table = pd.concat([*parts, ITEMS.sum(axis=1).rename("Kaikki")], axis=1)
    assert_holds(read_frame(table if "column" in style else table.T), ITEMS)


def test_the_same_items_under_each_group_row_keep_their_group():
    parts = [NORTH.sum(axis=1).rename("north"), NORTH, SOUTH.sum(axis=1).rename("south"), SOUTH]
    assert read_history(pd.concat(parts, axis=1).T).sum().to_dict() == APART.sum().to_dict()


def test_an_item_with_total_in_its_name_stays():
    frame = ITEMS.rename(columns={"nut": "Total Care", "oil": "Oil Total"})
    assert_holds(read_frame(frame.T), frame)
