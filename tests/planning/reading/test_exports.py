"""Reports, pivot tables and templates give the history of the clean file."""

import numpy as np
import pandas as pd
import pytest

from safestock import plan
from tests.planning.histories import as_long, assert_holds, read, read_frame, said, shop

FRAME = shop(70)[["bolt", "nut"]]
LINES = as_long(FRAME)
TEXTS = {"across": FRAME.to_csv(), "long": LINES.to_csv(index=False)}


@pytest.mark.parametrize("layout", TEXTS)
@pytest.mark.parametrize("title", ["From,2024-01-01,To,2024-03-10", "Period,1/1/2024,10/3/2024"])
def test_a_title_with_two_dates_is_not_the_header(tmp_path, layout, title):
    assert_holds(read(tmp_path, f"{title}\n\n{TEXTS[layout]}"), FRAME)


@pytest.mark.parametrize("layout", TEXTS)
def test_the_date_of_printing_is_not_a_period(tmp_path, layout):
    assert_holds(read(tmp_path, f"{TEXTS[layout]}\n2024-03-15,Page 1 of 1\n"), FRAME)


@pytest.mark.parametrize("period", [None, "week"])
def test_zeros_laid_out_ahead_are_not_demand(period):
    ahead = FRAME.reindex(pd.date_range("2024-01-01", periods=105), fill_value=0)
    history = read_frame(ahead, period=period)
    np.testing.assert_array_equal(history.demand, read_frame(FRAME, period=period).demand)
    assert said(history, "last 35 days, from 2024-03-11")


def test_one_item_that_stops_selling_keeps_its_zeros():
    frame = FRAME.assign(bolt=FRAME["bolt"] * (np.arange(70) < 40))
    assert_holds(read_frame(frame), frame)
    assert_holds(read_frame(frame[["bolt"]]), frame[["bolt"]])


@pytest.mark.parametrize("header", ["item,date,qty", "tuote,pvm,kpl"])
@pytest.mark.parametrize("repeat_names", [False, True])
def test_a_pivot_table_with_subtotals(tmp_path, header, repeat_names):
    rows = [header]
    for item in FRAME:
        names = [item] + [item * repeat_names] * 69
        rows += [f"{n},{d:%F},{x}" for n, (d, x) in zip(names, FRAME[item].items(), strict=True)]
        rows.append(f"{item} Total,,{FRAME[item].sum()}")
    assert_holds(read(tmp_path, "\n".join(rows)), FRAME)


def test_occasional_remarks_are_not_filled_down():
    remarks = pd.Series({0: "opening", 30: "fair"}).reindex(range(70)).to_numpy()
    history = read_frame(FRAME.assign(remark=remarks))
    assert_holds(history, FRAME)
    assert not said(history, "name above")


def test_the_columns_of_a_pandas_pivot_table_are_its_items():
    assert_holds(read_frame(LINES.pivot_table(["quantity"], "date", "item")), FRAME)


def test_the_value_of_a_line_is_not_its_quantity():
    price = LINES["item"].map({"bolt": 2, "nut": 5})
    lines = LINES.assign(price=price, value=price * LINES["quantity"])
    lines = lines[["date", "item", "price", "value", "quantity"]]
    assert_holds(read_frame(lines.set_axis(list("abcde"), axis=1)), FRAME)


def test_stock_on_hand_is_not_demand():
    lines = LINES.rename(columns={"quantity": "Qty sold"})
    lines.insert(2, "Qty on hand", np.random.default_rng(0).poisson(300, len(lines)))
    assert_holds(read_frame(lines), FRAME)


@pytest.mark.parametrize(
    "extra",
    [
        "2024-03-01,bolt,900,CANCELLED\n",
        "2024-03-01,bolt,900,Sent\n2024-03-02,bolt,-900,Cancelled\n",
    ],
)
def test_a_cancelled_order_is_not_demand(tmp_path, extra):
    assert_holds(read(tmp_path, LINES.assign(status="Sent").to_csv(index=False) + extra), FRAME)


def test_a_date_in_three_columns(tmp_path):
    days = FRAME.index
    split = FRAME.assign(Day=days.day, Month=days.month, Year=days.year)
    assert_holds(read(tmp_path, split.to_csv(index=False)), FRAME)


@pytest.mark.parametrize("across", [False, True])
def test_weeks_written_as_six_digits(tmp_path, across):
    weekly = FRAME.set_axis(pd.date_range("2023-10-02", periods=70, freq="7D"))
    saved = weekly.set_axis(weekly.index.strftime("%G%V"))
    assert_holds(read(tmp_path, (saved.T if across else saved).to_csv()), weekly)


@pytest.mark.parametrize(("days", "step"), [(20, 1), (70, 1), (366, 1), (280, 7)])
def test_days_are_not_taken_for_years(tmp_path, days, step):
    with pytest.raises(ValueError, match="'01-Jan' seem to have no year"):
        read(tmp_path, shop(days)[::step].to_csv(date_format="%d-%b"))


def test_twenty_years_of_months_with_short_years(tmp_path):
    monthly = shop(240).set_axis(pd.date_range("2003-01-01", periods=240, freq="MS"))
    assert_holds(read(tmp_path, monthly.to_csv(date_format="%b-%y")), monthly)


@pytest.mark.parametrize("spelling", ["%y%m%d", "%d%m%Y"])
def test_unknown_dates_of_digits_are_not_numbered_periods(tmp_path, spelling):
    text = FRAME.to_csv(date_format=spelling)
    with pytest.raises(ValueError, match=r"row 2, column A.*--date-format"):
        read(tmp_path, text)
    assert_holds(read(tmp_path, text, date_format=spelling), FRAME)


def test_item_settings_match_in_any_letter_case():
    items = pd.DataFrame({"item": ["BOLT", "nut"], "lead_time": [5, 5]})
    table = plan(FRAME, lead_time=1, in_stock=0.9, items=items)
    pd.testing.assert_frame_equal(table, plan(FRAME, lead_time=5, in_stock=0.9))


@pytest.mark.parametrize(
    ("header", "mend"),
    [("Lead time (days)", "counts days"), ("Service level", "fill_rate or in_stock")],
)
def test_a_setting_under_another_name_is_not_passed_over(header, mend):
    items = pd.DataFrame({"item": ["bolt"], header: [0.5], "capacity": [50]})
    with pytest.raises(ValueError, match=mend):
        plan(FRAME, lead_time=1, in_stock=0.9, items=items)
