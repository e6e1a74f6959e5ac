"""What blanks, gaps, closed days, cancellations, flags and totals mean."""

import numpy as np
import pandas as pd
import pytest

from tests.planning.histories import as_long, assert_holds, daily, read, read_frame, said, shop


def test_a_blank_is_missing_and_an_absent_transaction_is_zero():
    frame = shop().astype(float)
    frame.iloc[3:9, 0] = np.nan
    history = read_frame(frame)
    assert_holds(history, frame)
    assert said(history, "missing, not as zero: 6")
    lines = as_long(shop())
    assert_holds(read_frame(lines[lines["quantity"] > 0]), shop())


def test_a_file_that_writes_zeros_out_leaves_out_only_what_is_missing():
    frame = shop().astype(float)
    frame.iloc[-4:, 0] = np.nan
    assert_holds(read_frame(as_long(frame).dropna()), frame)


@pytest.mark.parametrize("written", ["as zeros", "not at all", "as transactions"])
@pytest.mark.parametrize("items", [["bolt"], ["bolt", "nut", "oil"]])
def test_closed_days_are_not_low_demand(written, items):
    frame = shop(140)[items]
    is_open = (frame.index.day_of_week < 5) & ~frame.index.isin(frame.index[[30, 86]])
    source = {
        "as zeros": frame.mul(is_open, axis=0),
        "not at all": frame[is_open],
        "as transactions": as_long(frame[is_open]),
    }[written]
    history = read_frame(source)
    assert_holds(history, frame[is_open])
    assert said(history, "Saturdays or Sundays")
    assert said(history, "closed or unrecorded")


@pytest.mark.parametrize("size", [1, 10_000])
def test_the_quiet_days_of_a_slow_item_are_zeros(size):
    frame = daily({"part": size * (np.random.default_rng(1).random(300) < 0.15)})
    frame.iloc[[0, -1]] = size
    sold = frame[frame["part"] > 0]
    for source in (frame, sold, as_long(sold)):
        assert_holds(read_frame(source), frame)


def test_flags_and_calendar_columns_are_not_items_but_a_slow_seller_is():
    frame = shop(70).assign(rare=np.arange(70) % 9 // 8)
    shut = np.isin(np.arange(70), [10, 40])
    extras = frame.mul(~shut, axis=0).assign(
        suljettu=shut.astype(int),
        promo=np.arange(70) % 2,
        viikko=frame.index.isocalendar().week,
        name=frame.index.day_name(),
    )
    history = read_frame(extras)
    assert_holds(history, frame[~shut])
    assert said(history, "flags: 'suljettu', 'promo'")


def test_a_totals_column_is_not_an_item_in_any_language():
    history = read_frame(shop().assign(kaikki=shop().sum(axis=1)))
    assert_holds(history, shop())
    assert said(history, "totals: 'kaikki'")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([(1, 9000), (1, -9000)], [5, 5, 5, 5]),
        ([(1, -9000), (1, 9000)], [5, 5, 5, 5]),
        ([(0, 9000), (3, -9000)], [5, 5, 5, 5]),
        ([(0, 100), (2, -30)], [75, 5, 5, 5]),
        ([(2, 4), (2, -8)], [5, 5, 1, 5]),
        ([(2, -500)], [5, 5, 5, 5]),
        ([(0, -50), (3, 50)], [5, 5, 5, 55]),
    ],
)
def test_a_cancellation_cancels_its_order(tmp_path, lines, expected):
    rows = [(day, "a", 5) for day in range(4)] + [(day, "b", 9000) for day in range(4)]
    rows += [(day, "a", quantity) for day, quantity in lines]
    text = "date,item,qty\n" + "".join(f"2024-01-0{d + 1},{i},{q}\n" for d, i, q in rows)
    history = read(tmp_path, text)
    assert history.demand.tolist() == [expected, [9000] * 4]
    assert said(history, "Negative quantities")


def test_incomplete_periods_are_left_out():
    frame = shop(80).iloc[2:]
    weekly = read_frame(frame, period="week")
    whole_weeks = frame.iloc[5:-3].resample("W-MON", closed="left", label="left").sum()
    assert_holds(weekly, whole_weeks)
    assert said(weekly, "last week, from 2024-03-18, is incomplete")
    assert_holds(read_frame(frame, period="month"), frame.loc["2024-02"].resample("MS").sum())
    with pytest.raises(ValueError, match="--period day cannot be made from rows for each week"):
        read_frame(whole_weeks, period="day")


def test_a_last_month_that_was_exported_early_is_left_out():
    months = pd.date_range("2024-01-01", periods=7, freq="MS")
    frame = pd.DataFrame({"a": [300, 310, 290, 305, 295, 300, 40]}, months)
    assert_holds(read_frame(frame), frame[:-1])
    frame.iloc[-1] = 250
    assert_holds(read_frame(frame), frame)


def test_a_five_day_week_is_complete_on_friday():
    frame = shop(40)
    frame = frame[frame.index.day_of_week < 5]
    assert read_frame(frame, period="week").demand.shape == (4, 6)


def test_a_last_day_that_stops_at_noon_is_left_out():
    stamps = pd.date_range("2024-01-01", "2024-01-21 12:00", freq="h")
    lines = pd.DataFrame(
        {"time": stamps[(stamps.hour >= 9) & (stamps.hour < 18)], "sku": "a", "qty": 2}
    )
    history = read_frame(lines)
    assert history.demand.tolist() == [[18] * 20]
    assert said(history, "2024-01-21, stops early")
