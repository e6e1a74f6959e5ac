"""Dates off the grid, strays, holes, labels of periods, days without stock, and blanks."""

import numpy as np
import pandas as pd
import pytest

from safestock import read_history
from tests.planning.histories import as_long, assert_holds, daily, read, read_frame, said, shop

FRAME = shop(84)[["bolt", "nut"]]
LINES = as_long(FRAME)
MONTHLY = FRAME[:24].set_axis(pd.date_range("2022-01-01", periods=24, freq="MS", name="date"))


@pytest.mark.parametrize("layout", [as_long, lambda frame: frame, lambda frame: frame.T])
@pytest.mark.parametrize(("step", "shift"), [("7D", -1), ("7D", 3), ("MS", 14), ("ME", -10)])
def test_one_date_off_the_grid_changes_nothing(layout, step, shift):
    dates = pd.date_range("2022-01-07", periods=30, freq=step, name="date")
    moved = dates + pd.to_timedelta((np.arange(30) == 11) * shift, "D")
    history = read_frame(layout(FRAME[:30].set_axis(moved.rename("date"))))
    assert history.period == ("week" if step == "7D" else "month")
    np.testing.assert_array_equal(history.demand, FRAME[:30].T)


@pytest.mark.parametrize("dates", [["2024-07-01"], ["2024-05-02", "2024-08-20"], ["2023-09-09"]])
def test_a_few_stray_rows_add_no_zeros(dates):
    strays = pd.DataFrame({"date": pd.to_datetime(dates), "item": "bolt", "quantity": 5})
    lines = pd.concat([LINES, strays])
    history = read_frame(lines)
    assert_holds(history, FRAME)
    assert said(history, f"{dates[-1]} keeps them")
    kept = read_history(lines, since="2023", until="2024")
    assert kept["bolt"].sum() == FRAME["bolt"].sum() + 5 * len(dates)


def test_the_flag_offered_for_a_mistyped_year_works():
    lines = pd.concat([LINES, LINES[:1].assign(date=pd.Timestamp("2042-01-01"))])
    with pytest.raises(ValueError, match="--until 2024-03-24"):
        read_history(lines)
    assert_holds(read_frame(lines, until="2024-03-24"), FRAME)


@pytest.mark.parametrize("seed", range(10))
def test_a_slow_item_has_no_closed_days_holes_or_strays(seed):
    rng = np.random.default_rng(seed)
    days = int(rng.choice([14, 28, 60, 300]))
    sales = (rng.random(days) < rng.uniform(0.05, 0.5)) * rng.integers(8, 13, days)
    sales[[0, -1]] = 10
    frame = daily({"seal": sales})
    for source in (frame, as_long(frame[sales > 0])):
        history = read_frame(source)
        assert history.demand.sum() == sales.sum()
        assert history.period != "day" or history.demand.shape == (1, days)


@pytest.mark.parametrize("layout", [as_long, lambda frame: frame])
def test_a_hole_in_a_busy_export_is_missing(layout):
    kept = FRAME.drop(FRAME.index[21:56])
    assert_holds(read_frame(layout(kept)), kept)
    assert read_history(layout(kept), period="week")["bolt"].isna().sum() == 5
    assert (read_history(layout(kept), blank="zero")["bolt"] == 0).sum() == 35


def test_a_long_weekend_is_part_of_its_week():
    kept = FRAME.drop(FRAME.index[25:28])
    weeks = read_history(as_long(kept), period="week")
    assert weeks.sum().to_dict() == kept.sum().to_dict()


@pytest.mark.parametrize("date", ["", "NA", "unknown", "2024-02-30"])
def test_a_few_undated_rows_are_left_out_and_counted(tmp_path, date):
    rows = LINES.to_csv(index=False).splitlines()
    rows[40:40] = [f"{date},bolt,7", f"{date},nut,9"]
    history = read(tmp_path, "\n".join(rows))
    assert_holds(history, FRAME)
    assert said(history, "for want of a date: 2 (the first is row 41")


def test_dates_written_once_for_their_rows(tmp_path):
    lines = LINES.sort_values("date", kind="stable")
    lines["date"] = lines["date"].mask(lines["date"].duplicated())
    assert_holds(read(tmp_path, lines.to_csv(index=False)), FRAME)


@pytest.mark.parametrize(
    ("spell", "period"),
    [
        (lambda n, date: f"W{n}", "period"),
        (lambda n, date: f"Semana {n + 1}", "period"),
        (lambda n, date: f"{date:%Y-P%m}", "period"),
        (lambda n, date: f"FY{date:%y P%m}", "period"),
        (lambda n, date: f"Qty {date:%b %Y}", "month"),
        (lambda n, date: f"{date:%Y-%m} Menge", "month"),
        (lambda n, date: f"qqq_{date:%Y_%m}", "month"),
    ],
)
def test_headers_of_periods_with_other_columns_after_them(tmp_path, spell, period):
    table = MONTHLY.T.set_axis([spell(*each) for each in enumerate(MONTHLY.index)], axis=1)
    after = table.set_axis([f"Normalized {n}" for n in range(24)], axis=1) / 2000
    history = read(tmp_path, pd.concat([table, after], axis=1).assign(MAX=9).to_csv())
    assert (history.items, history.period) == (["bolt", "nut"], period)
    np.testing.assert_array_equal(history.demand, MONTHLY.T)


def test_numbered_periods_of_several_years_down_a_column(tmp_path):
    lines = as_long(MONTHLY).sample(frac=1, random_state=0)
    history = read_history(lines.assign(date=lines["date"].dt.strftime("%Y-P%m")))
    np.testing.assert_array_equal(history[["bolt", "nut"]], MONTHLY)


@pytest.mark.parametrize("rows", ["one", "measure below", "measure above"])
def test_of_several_measures_for_each_period_the_demand_is_taken(tmp_path, rows):
    months = [f"{date:%b %Y}" for date in MONTHLY.index]
    header = {
        "one": ["item," + ",".join(f"Value {m},Qty {m}" for m in months)],
        "measure below": ["," + ",,".join(months) + ",", "item" + ",Value,Qty" * 24],
        "measure above": [",Value,Qty" * 24, "item," + ",".join(f"{m},{m}" for m in months)],
    }[rows]
    body = [item + "".join(f",{3 * x},{x}" for x in MONTHLY[item]) for item in MONTHLY]
    text = "\n".join(header + body)
    assert_holds(read(tmp_path, text), MONTHLY)
    assert_holds(read(tmp_path, text, quantity_column="value"), 3 * MONTHLY)


def test_months_under_their_years(tmp_path):
    header = ",2022" + "," * 12 + "2023" + "," * 11 + "\n"
    table = MONTHLY.T.set_axis(MONTHLY.index.strftime("%b"), axis=1)
    assert_holds(read(tmp_path, header + table.to_csv(index_label="item")), MONTHLY)


OUT = np.isin(np.arange(84), [5, 6, 7, 30, 31, 60, 61, 62, 63, 64])


@pytest.mark.parametrize(
    ("header", "when_out", "otherwise"),
    [
        ("stockout", 1, 0),
        ("Out of stock", "yes", "no"),
        ("in_stock", False, True),
        ("Bestand", 0, 250),
        ("Status", "Out of stock", "In stock"),
    ],
)
def test_days_without_stock_are_missing(header, when_out, otherwise):
    sold = FRAME.assign(bolt=FRAME["bolt"] * ~OUT)
    marks = np.where(OUT, when_out, otherwise)
    lines = as_long(sold).assign(**{header: np.append(marks, [otherwise] * 84)})
    expected = FRAME.assign(bolt=FRAME["bolt"].mask(OUT))
    for source in (lines, sold.assign(**{header: marks})):
        assert_holds(read_frame(source), expected)
    assert_holds(read_frame(sold[["bolt"]].assign(**{header: marks})), FRAME[["bolt"]][~OUT])
    assert_holds(read_frame(lines, stockout_column="none"), sold)
    assert_holds(
        read_frame(lines.rename(columns={header: "Qqq flag"}), stockout_column="none"), sold
    )


def test_a_stock_that_is_never_recorded_hides_no_zeros():
    frame = shop()[["bolt", "007"]]
    assert_holds(read_frame(as_long(frame).assign(stock=0)), frame)


def test_blanks_beside_small_numbers_are_zeros_if_no_zero_is_written():
    frame = shop()[["bolt", "007"]]
    pivot = frame.mask(frame == 0).T
    assert_holds(read_frame(pivot), frame)
    assert_holds(read_frame(pivot, blank="missing"), pivot.T)


@pytest.mark.parametrize(
    ("item", "rows"), [("nut", np.s_[::3]), ("bolt", np.s_[:40]), ("bolt", [9, 50])]
)
def test_other_blanks_stay_missing(item, rows):
    frame = FRAME.astype(float)
    frame.loc[frame.index[rows], item] = np.nan
    assert_holds(read_frame(frame), frame)
    assert_holds(read_frame(frame, blank="zero"), frame.fillna(0))


def test_a_date_of_launch_does_not_date_numbered_periods(tmp_path):
    table = shop(8).T.set_axis([f"W{n}" for n in range(1, 9)], axis=1)
    table.insert(0, "launched", ["2020-01-05", "2021-03-09", "2019-07-19", "2019-02-11"])
    np.testing.assert_array_equal(read(tmp_path, table.to_csv()).demand, shop(8).T)


def test_numbered_weeks_run_on_into_the_next_year():
    weeks = FRAME[:21].set_axis(pd.Index([*range(40, 53), *range(1, 9)], name="date"))
    np.testing.assert_array_equal(read_history(as_long(weeks)), weeks)
