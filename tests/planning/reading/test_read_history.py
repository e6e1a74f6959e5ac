"""The table that `read_history` returns, and the command that shows it."""

import numpy as np
import pandas as pd
import pytest

from safestock import backtest, plan, read_history
from safestock.cli import main
from tests.planning.histories import as_long, shop

ASK = {"lead_time": 1, "in_stock": 0.9}
FRAME = shop(70)
WEEKDAYS = FRAME[(FRAME.index.day_of_week < 5) & (FRAME.index != "2024-01-17")]
STORES = pd.concat([as_long(FRAME).assign(store=name) for name in ("north", "=south")])


def every(step):
    return FRAME.set_axis(pd.date_range("2001-01-31", periods=70, freq=step, name="date"))


def test_missing_and_closed_periods_are_nan():
    table = read_history(as_long(WEEKDAYS))
    expected = WEEKDAYS.reindex(pd.date_range("2024-01-01", "2024-03-08"))
    np.testing.assert_array_equal(table, expected)
    assert table.index.tolist() == expected.index.tolist()
    assert (list(table), table.attrs["period"]) == (list(FRAME), "day")
    assert [role for _, role, _ in table.attrs["columns"]] == ["date", "item", "quantity"]


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (WEEKDAYS, {}),
        (FRAME, {"period": "week"}),
        (FRAME.reset_index(drop=True), {}),
        (STORES, {"location_column": "store"}),
        (as_long(FRAME.set_axis(["Sales", "Price", "Stock", "Max"], axis=1)), {}),
        (FRAME.astype(object).assign(nut=["x", *FRAME["nut"][1:]]), {}),
        *[(every(step), {}) for step in ("2W", "ME", "QE", "YE")],
    ],
)
def test_the_planner_takes_the_table_as_it_stands(source, options):
    table = read_history(source, **options)
    pd.testing.assert_frame_equal(plan(table, **ASK), plan(source, **options, **ASK))
    pd.testing.assert_frame_equal(read_history(table), table)


def test_the_table_may_be_cut_or_summed_first():
    table = read_history(WEEKDAYS)
    cut = backtest(table.loc[:"2024-02-23", ["bolt"]], **ASK).summary
    pd.testing.assert_frame_equal(
        cut, backtest(WEEKDAYS.loc[:"2024-02-23", ["bolt"]], **ASK).summary
    )
    weeks = read_history(WEEKDAYS, period="week")
    pd.testing.assert_frame_equal(read_history(table, period="week"), weeks)
    assert read_history(table.resample("W").sum()).attrs["period"] == "week"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blank": "none"}, "blank must be 'zero' or 'missing', not 'none'"),
        ({"until": "31/03/2024"}, "until must be a date such as"),
        ({"until": "2020-01-01"}, "leave nothing: the dates run from 2024-01-01"),
        ({"since": "2024-02", "until": "2024-01"}, "must not be after"),
        ({"where": "store"}, "COLUMN=VALUE"),
        ({"where": "store=west"}, "matches no row; the column has 'north'"),
        ({"where": "shop=north"}, "--where 'shop' is not a column"),
        ({"count_rows": True, "quantity_column": "quantity"}, "not both"),
        ({"item_column": "store", "location_column": "store"}, "different columns"),
        ({"stockout_column": "item"}, "has another role"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read_history(STORES, **options)


def test_the_command_shows_roles_and_totals_and_writes_a_tidy_file(tmp_path, capsys):
    source, tidy = tmp_path / "sales.csv", tmp_path / "tidy.csv"
    STORES.assign(price=2.5).to_csv(source, index=False)
    flags = ["--location-column", "store", "--where", "item=bolt", "--where", "item=007"]
    assert main(["read", str(source), *flags, "--until", "2024-02", "-o", str(tidy)]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["price", "unused", "its", "header", "says", "a", "price"] in lines
    assert ["bolt", "north", f"{FRAME['bolt'][:60].sum():,}"] in lines
    assert tidy.read_text().splitlines()[0] == "date,item,location,quantity"
    assert ",007,'=south," in tidy.read_text()
    again = read_history(tidy, location_column="location")
    np.testing.assert_array_equal(again["007", "=south"], FRAME["007"][:60])


def test_a_refused_file_writes_nothing(tmp_path, capsys):
    STORES.assign(qty=STORES["quantity"] + 1).to_csv(tmp_path / "sales.csv", index=False)
    assert main(["read", str(tmp_path / "sales.csv"), "-o", str(tmp_path / "tidy.csv")]) == 1
    assert "--quantity-column qty" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]
