"""A file as people save it gives the history of the clean one."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from safestock.planning._reading import ReadOptions, read_history
from safestock.planning._reading._sources import text as _text
from tests.planning.histories import as_long, assert_holds, daily, read, read_frame, said, shop

DATE_SPELLINGS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%Y/%m/%d",
    "%d %b %Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%a %d/%m/%Y",
    "%Y%m%d",
    "%Y-%m-%dT00:00:00Z",
    "%m/%d/%Y 12:00:00 AM",
]


def number(value, style):
    text = f"{value:,.2f}".removesuffix(".00")
    group, mark = style
    return text.translate(str.maketrans({",": group, ".": mark}))


@st.composite
def saved_files(draw):
    frame = shop(draw(st.integers(35, 50)), draw(st.integers(0, 100)))
    name = draw(st.sampled_from(["bolt", "Müsli, groß", 'a "b"', "=SUM(A1)", "<b>", "x;y"]))
    frame = frame.rename(columns={"bolt": name})
    style = draw(st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]))
    dates = list(frame.index.strftime(draw(st.sampled_from(DATE_SPELLINGS))))
    order = draw(st.permutations(range(len(frame))))
    cells = {item: [number(frame[item].iloc[t], style) for t in order] for item in frame}
    dates = [dates[t] for t in order]
    layout = draw(st.sampled_from(["across", "down", "long"]))
    if layout == "across":
        rows = [["Tag", *frame], *zip(dates, *cells.values(), strict=True)]
        total = ["Total", *(number(x, style) for x in frame.sum())]
    elif layout == "down":
        rows = [["Teil", *dates], *([item, *cells[item]] for item in frame)]
        total = ["Yhteensä", *(number(frame.iloc[t].sum(), style) for t in order)]
    else:
        rows = [["päivä", "tuote", "kpl"]]
        rows += [[d, item, x] for item in frame for d, x in zip(dates, cells[item], strict=True)]
        total = ["Total", "", number(frame.to_numpy().sum(), style)]
    if draw(st.booleans()):
        rows.append(total)
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, 3)), [])
    if draw(st.booleans()):
        rows = [["Demand report"], ["Exported", "2024-06-30"], [], *rows]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return frame, text.getvalue().encode(encoding)


@settings(max_examples=60)
@given(saved_files())
def test_any_way_of_saving_gives_the_same_history(tmp_path, case):
    frame, content = case
    assert_holds(read(tmp_path, content), frame)


@given(saved_files(), st.data())
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, case, data):
    content = case[1]
    cut = data.draw(st.integers(0, len(content)))
    noise = data.draw(
        st.binary(max_size=6) | st.text('0123456789,;."-/:\n', max_size=6).map(str.encode)
    )
    rest = data.draw(st.sampled_from([b"", content[cut:], content[cut + 20 :]]))
    refusal = history = None
    try:
        history = read(tmp_path, content[:cut] + noise + rest)
    except ValueError as error:
        refusal = str(error)
    if history is None:
        assert refusal.startswith("demand.csv: ")
        assert "\n" not in refusal
    else:
        assert history.demand.shape == (len(history.items), len(history.dates))
        assert not np.any(history.demand < 0)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks_and_their_sheets(tmp_path, suffix):
    path = tmp_path / f"demand.{suffix}"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["made by sales", "for planning"]}).to_excel(
            book, sheet_name="Notes"
        )
        shop(15).to_excel(book, sheet_name="North", startrow=2, startcol=1)
        shop(15, seed=1).T.to_excel(book, sheet_name="South")
    history = read_history(path, ReadOptions())
    assert_holds(history, shop(15))
    assert said(history, "'North'")
    for sheet in ("south", "3"):
        assert_holds(read_history(path, ReadOptions(sheet=sheet)), shop(15, seed=1))
    with pytest.raises(ValueError, match="has 'Notes', 'North', 'South'"):
        read_history(path, ReadOptions(sheet="West"))


def test_old_excel_under_a_wrong_name(tmp_path):
    book, frame = xlwt.Workbook(), shop(15)
    sheet = book.add_sheet("Sales")
    for row, cells in enumerate([["date", *frame], *frame.itertuples()]):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="D/M/YY" if row and not column else "General")
            sheet.write(row, column, cell, style)
    book.save(tmp_path / "demand.csv")
    assert_holds(read_history(tmp_path / "demand.csv", ReadOptions()), frame)


def test_the_quick_reader_of_large_files_agrees_with_the_careful_one(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_LARGE", 0)
    text = "Report\n\n" + as_long(shop()).to_csv(index=False)
    assert_holds(read(tmp_path, text), shop())
    with pytest.raises(ValueError, match=r"row 171, column B.*cut short"):
        read(tmp_path, text[: text.rindex(",")])
    with pytest.raises(ValueError, match=r"row 172.*never closed"):
        read(tmp_path, text + '2024-02-12,"bo')
    assert "row 4, column C" in read(tmp_path, text.replace("bolt,", "bolt,x", 1)).problems[0]


def test_both_readers_agree_on_time_stamps_in_order(tmp_path, monkeypatch):
    text = "Sales\n" + sales(1500).to_csv(index=False) + "Total\n"
    careful = read(tmp_path, text)
    monkeypatch.setattr(_text, "_LARGE", 0)
    quick = read(tmp_path, text)
    assert (quick.items, quick.notes) == (careful.items, careful.notes)
    np.testing.assert_array_equal(quick.demand, careful.demand)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [(["Молоко цельное", "Хлеб ржаной"], "cp1251"), (["りんごジュース", "お茶の葉"], "cp932")],
)
def test_legacy_code_pages(tmp_path, names, encoding):
    frame = shop()[["bolt", "nut"]].set_axis(names, axis=1)
    history = read(tmp_path, frame.to_csv().encode(encoding))
    assert_holds(history, frame)
    assert said(history, "--encoding")


@pytest.mark.parametrize(
    ("separator", "cells", "decimal", "expected", "is_ambiguous"),
    [
        (",", ['"1,500"', '"2,250"'], None, [1500, 2250], False),
        (",", ['"1,500"', '"2,250"'], ",", [1.5, 2.25], False),
        (",", ["1.500", "2.250"], None, [1.5, 2.25], False),
        (";", ["1,500", "2,250"], None, [1.5, 2.25], True),
        (";", ["1.500", "980"], None, [1500, 980], True),
        (";", ["1.500", "2.25"], None, [1.5, 2.25], False),
        (";", ["1'500", "1e3"], None, [1500, 1000], False),
        (",", ["-", "4"], None, [0, 4], False),
    ],
)
def test_marks_in_numbers(tmp_path, separator, cells, decimal, expected, is_ambiguous):
    text = f"date;a\n2024-01-01;{cells[0]}\n2024-01-02;{cells[1]}\n".replace(";", separator)
    history = read(tmp_path, text, decimal=decimal)
    assert history.demand.tolist() == [expected]
    assert said(history, "--decimal") == is_ambiguous


def test_day_or_month_first_is_asked_for_and_then_obeyed(tmp_path):
    text = "date,a\n03/04/2024,1\n04/04/2024,2\n05/04/2024,3\n"
    with pytest.raises(ValueError, match=r"'03/04/2024' is ambiguous.*--date-format %d/%m/%Y"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_format="%d/%m/%Y").period == "day"
    assert read(tmp_path, text, date_format="MM/DD/YYYY").period == "month"


@pytest.mark.parametrize(
    ("frequency", "spelling", "period"),
    [
        ("MS", "%Y-%m", "month"),
        ("MS", "%b-%y", "month"),
        ("MS", "%m/%Y", "month"),
        ("MS", "%Y%m", "month"),
        ("MS", "%d/%m/%Y", "month"),
        ("ME", "%Y-%m-%d", "month"),
        ("QS", "%Y-%m-%d", "quarter"),
        ("W-MON", "%G-W%V", "week"),
        ("W-SUN", "%Y-%m-%d", "week"),
        ("2W", "%Y-%m-%d", "2-week period"),
    ],
)
def test_periods_are_detected(tmp_path, frequency, spelling, period):
    frame = shop(20).set_axis(pd.date_range("2022-01-01", periods=20, freq=frequency))
    labelled = frame.set_axis(frame.index.strftime(spelling).rename("date"))
    for text in (labelled.to_csv(), labelled.T.to_csv(), as_long(labelled).to_csv(index=False)):
        history = read(tmp_path, text)
        assert history.period == period
        np.testing.assert_array_equal(history.demand, frame.T)


@pytest.mark.parametrize(
    "text",
    [
        "week,a,b\n1,5,0\n2,6,1\n3,9,2\n",
        "Month,a,b\nJan,5,0\nFeb,6,1\nMar,9,2\nTotal,20,3\n",
        "item,Week 1,Week 2,Week 3\na,5,6,9\nb,0,1,2\n",
        "sku,week,qty\na,1,5\na,2,6\na,3,9\nb,2,1\nb,3,2\n",
        "Jahr,Monat,a,b\n2023,12,5,0\n2024,1,6,1\n2024,Feb,9,2\n",
        "week,year,a,b\n52,2023,5,0\n1,2024,6,1\n2,2024,9,2\n",
    ],
)
def test_periods_without_dates(tmp_path, text):
    history = read(tmp_path, text)
    assert (history.items, history.demand.tolist()) == (["a", "b"], [[5, 6, 9], [0, 1, 2]])


def test_columns_of_the_same_name_stay_apart(tmp_path):
    frame = shop().set_axis(["7", "007", "a", "a"], axis=1)
    assert_holds(read(tmp_path, frame.to_csv()), frame)
    assert_holds(read_frame(frame), frame)


def sales(rows=400):
    rng = np.random.default_rng(2)
    product = rng.integers(0, 6, rows)
    minutes = np.sort(rng.integers(0, 40, rows) * 1440 + rng.integers(540, 1020, rows))
    return pd.DataFrame(
        {
            "invoice": 70000 + np.arange(rows),
            "price": np.array([2, 15, 7, 30, 4, 9])[product],
            "customer": rng.integers(12000, 12050, rows),
            "text": np.array([f"Spare part no. {n}" for n in range(6)])[product],
            "code": np.array(["10021", "10450", "20033", "31007", "40100", "52210"])[product],
            "count": rng.geometric(0.2, rows),
            "stamp": pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"),
        }
    )


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y"])
def test_transaction_columns_are_judged_by_their_content(tmp_path, spelling):
    lines = sales()
    expected = lines.pivot_table("count", lines["stamp"].dt.normalize(), "code", "sum", 0)
    text = lines.to_csv(index=False, header=list("甲乙丙丁戊己庚"), date_format=spelling)
    history = read(tmp_path, text)
    assert said(history, "items in '戊', dates in '庚' and quantities in '己'")
    assert_holds(history, expected[lines["code"].unique()].iloc[: len(history.dates)])
    assert len(history.dates) >= 39


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_small_item_numbers_and_row_numbers_are_not_quantities(tmp_path, order):
    frame = shop()[["bolt", "007"]].set_axis(["1", "2"], axis=1)
    assert_holds(read(tmp_path, as_long(frame).iloc[:, order].to_csv(header=list("xyz"))), frame)


@pytest.mark.parametrize(
    "names", [["Product A", "Spare units"], ["2020-01", "2021-02"], ["bolt", "open wrench"]]
)
def test_item_names_do_not_mislead(tmp_path, names):
    frame = shop()[["bolt", "007"]].clip(upper=[99, 1], axis=1).set_axis(names, axis=1)
    assert_holds(read(tmp_path, frame.to_csv()), frame)


def test_columns_can_be_named(tmp_path):
    lines = sales()
    text = lines.to_csv(index=False)
    history = read(tmp_path, text, item_column="TEXT", quantity_column="B", date_column="7")
    assert history.items == lines["text"].unique().tolist()
    assert history.demand[:, :39].sum() == lines["price"][lines["stamp"] < "2024-02-09"].sum()
    with pytest.raises(ValueError, match="--item-column 'sku' is not a column; the file has 'inv"):
        read(tmp_path, text, item_column="sku")


def test_one_item_with_a_price_is_not_taken_for_two(tmp_path):
    frame = daily({"sku": "A1", "qty": shop()["bolt"].to_numpy(), "price": 2.5})
    assert_holds(read(tmp_path, frame.to_csv()), frame[["qty"]].set_axis(["A1"], axis=1))


def test_letter_case_joins_names_only_where_they_cannot_be_two_products():
    lines = as_long(shop())
    lines.loc[3, "item"] = "BOLT"
    assert_holds(read_frame(lines), shop())
    twins = shop().rename(columns={"nut": "Bolt"})
    assert_holds(read_frame(as_long(twins)), twins)


def test_frames_of_every_layout():
    frame = shop()
    for source in (frame, frame.reset_index(), frame.T, as_long(frame), frame.to_period("D")):
        assert_holds(read_frame(source), frame)
    undated = read_frame(frame.reset_index(drop=True))
    np.testing.assert_array_equal(undated.demand, frame.T)
    with pytest.raises(TypeError, match="path or a DataFrame, not list"):
        read_frame([1, 2, 3])
