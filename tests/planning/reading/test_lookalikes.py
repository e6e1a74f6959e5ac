"""Columns, labels and sheets that look like something that they are not."""

import numpy as np
import pandas as pd
import pytest

from safestock import read_history
from tests.planning.histories import as_long, assert_holds, daily, read, read_frame, said, shop
from tests.planning.reading.test_roles import offered, till, totals

FRAME = shop(60)[["bolt", "nut"]]
LINES = as_long(FRAME)
TILL = till()[["date", "item"]]
UNITS = TILL["item"].value_counts().to_dict()


def noise(low, high, size=600):
    return np.random.default_rng(5).integers(low, high, size)


def test_an_order_form_has_an_item_in_each_column():
    rng = np.random.default_rng(0)
    names = ["croissant", "plain bread", "jam", "milk tea", "scone"]
    counts = pd.DataFrame(rng.poisson(0.3, (len(TILL), 5)), columns=names)
    counts = counts[counts.any(axis=1)]
    form = counts.where(counts > 0).assign(date=TILL["date"], total=3500 * counts.sum(axis=1))
    expected = counts.groupby(TILL["date"]).sum()
    np.testing.assert_array_equal(read_history(form)[names], expected)


def test_a_part_of_the_day_is_no_part():
    assert totals(TILL.assign(Daypart=np.array(["Lunch", "Dinner"])[noise(0, 2)])) == UNITS


@pytest.mark.parametrize(("header", "step"), [("OrderLineItem", 1), ("Item no", 10)])
def test_the_position_on_an_order_is_not_the_item(header, step):
    lines = TILL.rename(columns={"item": "Product"})
    assert totals(lines.assign(qty=1, **{header: step * (1 + np.arange(600) % 3)})) == UNITS


def test_codes_are_preferred_to_names_although_few_recur():
    code = np.append(np.arange(570), np.arange(30))
    lines = TILL.drop(columns="item").assign(sku=[f"P{n}" for n in code], qty=1)
    assert len(totals(lines.assign(**{"product name": [f"part {n // 2}" for n in code]}))) == 570


@pytest.mark.parametrize("names", [["T001", "T002"], ["N-1", "Y-2"], ["10-10-20", "12-12-12"]])
def test_codes_under_any_header_are_neither_flags_nor_dates(names):
    frame = FRAME.set_axis(names, axis=1)
    assert_holds(read_frame(as_long(frame).rename(columns={"item": "blend"})), frame)


def test_a_type_of_something_may_be_the_item():
    lines = TILL.rename(columns={"item": "Type of cake"})
    lines = lines.assign(width=np.array(["narrow", "broad"])[noise(0, 2)], qty=1)
    assert offered(lines) == [{"item_column": "Type of cake"}, {"item_column": "width"}]


def test_labels_that_cut_across_groups_are_asked_about():
    lines = TILL.rename(columns={"item": "grape"})
    lines = lines.assign(line=np.array(["young", "aged"])[noise(0, 2)], qty=1)
    assert offered(lines) == [{"item_column": "line"}, {"item_column": "grape"}]


@pytest.mark.parametrize(
    "columns",
    [
        {"töötaja": noise(1, 4), "revenue": np.linspace(1, 9, 600).round(2)},
        {"Total": noise(500, 9000) / 100, "Profit": noise(400, 8000) / 100},
        {"extra": np.where(noise(0, 5) == 0, noise(0, 600) % 7 + 2, np.nan)},
    ],
)
def test_other_numbers_on_a_line_of_sale_are_asked_about(columns):
    with pytest.raises(ValueError, match="--count-rows"):
        read_history(TILL.assign(**columns))
    assert totals(TILL.assign(**columns), count_rows=True) == UNITS


def test_unnamed_units_are_known_by_raising_the_value():
    lines = TILL.assign(kogus=noise(1, 6), revenue=noise(1, 6) * np.linspace(2, 3, 600).round(3))
    assert totals(lines) == lines.groupby("item")["kogus"].sum().to_dict()


def test_the_number_of_a_sale_is_not_its_quantity():
    assert totals(TILL.assign(Sale=7000 + np.arange(600))) == UNITS


def test_an_unknown_measure_is_not_preferred_to_the_takings():
    lines = LINES.rename(columns={"quantity": "Umsatz"})
    assert_holds(read_frame(lines.assign(VPI=181 + np.arange(120) % 60 / 9)), FRAME)
    weather = lines.assign(Soojus=noise(0, 300, 120) / 10)
    assert {"quantity_column": "Umsatz"} in offered(weather)


@pytest.mark.parametrize("header", ["Lagermenge", "Ilość w magazynie", "Shelf units", "Depot qty"])
def test_units_that_are_kept_are_not_sales(header):
    lines = LINES.rename(columns={"quantity": "Sales"}).assign(**{header: noise(2000, 3000, 120)})
    if header in ("Shelf units", "Depot qty"):
        assert {"quantity_column": "Sales"} in offered(lines)
    else:
        assert_holds(read_frame(lines), FRAME)


@pytest.mark.parametrize("layout", [lambda frame: frame, lambda f: f.assign(item="bolt")])
@pytest.mark.parametrize(
    ("header", "when_out"),
    [("not_available", 1), ("Niet op voorraad", 1), ("otsas", 1), ("olemas", 0)],
)
def test_a_flag_of_stock_under_other_headers(layout, header, when_out):
    out = np.arange(60) % 11 == 3
    frame = daily({"sales": FRAME["bolt"].to_numpy() * ~out, header: (out == when_out) * 1})
    history = read_history(layout(frame))
    np.testing.assert_array_equal(history.iloc[:, 0], FRAME["bolt"].mask(out))


@pytest.mark.parametrize(
    ("header", "labels"), [("Tipo", ["S", "E"]), ("Movement type", [601, 101])]
)
def test_coded_directions_are_asked_about(header, labels):
    ledger = pd.concat([LINES.assign(**{header: label}) for label in labels])
    with pytest.raises(ValueError, match=f"--where '?{header}={labels[0]}"):
        read_history(ledger)
    assert_holds(read_frame(ledger, where={header: labels[0]}), FRAME)


@pytest.mark.parametrize("mark", "-/.")
def test_a_year_and_a_number_past_13_are_a_week(tmp_path, mark):
    frame = FRAME.set_axis(pd.date_range("2022-01-03", periods=60, freq="7D", name="date"))
    spelled = frame.set_axis(frame.index.strftime(f"%G{mark}%V").rename("date"))
    for text in (spelled.to_csv(), spelled.T.rename_axis("item").to_csv()):
        assert_holds(read(tmp_path, text), frame)


def test_korean_months(tmp_path):
    frame = FRAME[:14].set_axis(pd.date_range("2024-01-01", periods=14, freq="MS", name="date"))
    spelled = frame.set_axis([f"{date.year}년 {date.month}월" for date in frame.index])
    assert_holds(read(tmp_path, spelled.to_csv()), frame)


def test_headers_that_count_beside_items_are_periods(tmp_path):
    table = FRAME[:12].set_axis(range(1, 13)).T.rename_axis("SKU")
    assert read(tmp_path, table.to_csv()).demand.tolist() == table.to_numpy().tolist()


def test_rows_under_unknown_dates_can_be_taken_in_turn(tmp_path):
    text = FRAME[:30].set_axis([f"{1 + n // 12}-{1 + n % 12:02}" for n in range(30)]).to_csv()
    with pytest.raises(ValueError, match="--date-column none"):
        read(tmp_path, text)
    history = read(tmp_path, text, date_column="none")
    assert history.demand.tolist() == FRAME[:30].T.to_numpy().tolist()


def test_years_in_any_order_are_periods(tmp_path):
    rows = [f"{year},nut,{n}" for n, year in enumerate([2021, 2022, 2023] * 3)]
    history = read(tmp_path, "\n".join(["Year,Item,Qty", *rows]))
    assert history.demand.tolist() == [[9, 12, 15]]


def test_a_list_that_lacks_many_rows_does_not_write_out_its_zeros():
    sales = daily({name: (np.arange(90) % 9 == 0) * 5 for name in "abc"}).assign(d=7)
    lines = as_long(sales)
    wanting = (lines["quantity"] == 0) & (noise(0, 10, len(lines)) < 4.5) & (lines["item"] != "c")
    lines = lines[~wanting & ((lines["item"] != "c") | (lines.index % 3 != 1))]
    assert_holds(read_frame(lines), sales)


def test_a_blank_among_summed_stores_is_counted():
    stores = pd.concat([LINES.assign(store=name) for name in ("north", "south")], ignore_index=True)
    stores.loc[3, "quantity"] = np.nan
    assert said(read_frame(stores), "added nothing to their period: 1.")


def test_a_date_given_twice_can_be_left_out():
    twice = pd.concat([FRAME, FRAME[:3] + 1])
    with pytest.raises(ValueError, match="--since 2024-01-04"):
        read_history(twice)
    assert_holds(read_frame(twice, since="2024-01-04"), FRAME[3:])


def test_a_pivot_table_in_front_of_its_list_is_passed_over(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        by_week = FRAME.resample("W").sum().rename_axis("Row Labels")
        by_week.to_excel(book, sheet_name="Weekly sales")
        LINES.to_excel(book, sheet_name="Sheet1", index=False)
    assert_holds(read(path, path.read_bytes()), FRAME)
