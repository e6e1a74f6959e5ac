"""Workbooks, archives, other libraries' tables, code pages, and the items table."""

import bz2
import decimal
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from safestock import plan, read_history
from safestock.planning._reading import read_records
from safestock.planning._reading._sources import files
from tests.planning.histories import as_long, assert_holds, read, read_frame, said, shop

FRAME = shop(36)
LINES = as_long(FRAME)
MONTHLY = FRAME.set_axis(pd.date_range("2022-01-01", periods=36, freq="MS", name="date"))
CSV = LINES.to_csv(index=False).encode()
ASK = {"lead_time": 1, "in_stock": 0.9}


def workbook(sheets, engine="openpyxl"):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=not isinstance(frame.index, pd.RangeIndex))
    return buffer.getvalue()


def archive(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def by_month_name(frame):
    return frame.set_axis(frame.index.strftime("%b").rename("month"))


@pytest.mark.parametrize(
    "layout", [as_long, lambda frame: frame.T, by_month_name, lambda frame: by_month_name(frame).T]
)
def test_a_sheet_for_each_year_is_one_history(tmp_path, layout):
    sheets = {"Budget 2025": layout(MONTHLY.loc["2024"].shift(12, "MS"))}
    sheets |= {year: layout(MONTHLY.loc[year]) for year in ("2024", "2022", "2023")}
    content = workbook(sheets | {"About": pd.DataFrame({"by": ["sales", "planning"]})})
    history = read(tmp_path, content)
    assert_holds(history, MONTHLY)
    assert said(history, "and not 'Budget 2025', 'About'")
    assert_holds(read(tmp_path, content, sheet=["2022", "2023"]), MONTHLY[:24])


def test_a_year_that_cannot_be_read_is_not_passed_over(tmp_path):
    broken = as_long(MONTHLY.loc["2023"]).assign(qty=5)
    with pytest.raises(ValueError, match="sheet '2023': more than one column"):
        read(tmp_path, workbook({"2022": as_long(MONTHLY.loc["2022"]), "2023": broken}))


@pytest.mark.parametrize("layout", [as_long, lambda frame: frame, lambda frame: frame.T])
@pytest.mark.parametrize(
    ("engine", "cell", "problem"),
    [
        ("openpyxl", "#REF!", "'#REF!' is not a number"),
        ("openpyxl", "=2*3", "formula without a saved value"),
        ("xlsxwriter", "=2*3", "formula without a saved value"),
    ],
)
def test_cells_that_were_not_computed_stop_their_item(tmp_path, layout, engine, cell, problem):
    history = read(tmp_path, workbook({"a": layout(FRAME.assign(nut=cell))}, engine))
    assert history.items == list(FRAME)
    assert list(history.problems) == [1]
    assert problem in history.problems[1]


def test_a_formula_that_was_computed_is_its_value(tmp_path):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as book:
        FRAME.to_excel(book, sheet_name="a")
        for row, value in enumerate(FRAME["007"], 1):
            book.sheets["a"].write_formula(row, 4, f"={value}", None, value)
    assert_holds(read(tmp_path, buffer.getvalue()), FRAME)


def test_a_password_is_called_a_password(tmp_path):
    with pytest.raises(ValueError, match="has a password"):
        read(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        bz2.compress(CSV),
        lzma.compress(CSV),
        archive(sales_csv=CSV, readme_md=b"about"),
        archive(sales_xlsx=workbook({"a": FRAME})),
        archive(**{f"{n}_csv": as_long(FRAME[n : n + 18]).to_csv(index=False) for n in (0, 18)}),
        LINES.to_parquet(),
        FRAME.to_parquet(),
    ],
    ids=range(8),
)
def test_containers(tmp_path, content):
    assert_holds(read(tmp_path, content), FRAME)
    with pytest.raises(ValueError, match="damaged"):
        read(tmp_path, content[: len(content) // 2])


def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    for content in (gzip.compress(CSV * 1000), archive(sales_csv=CSV * 1000)):
        with pytest.raises(ValueError, match=r"unpacks to .* over the limit of 1 MB"):
            read(tmp_path, content)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, lambda frame: frame])
def test_long_codes_and_decimals_in_tables_of_any_library(convert):
    codes = {name: 900000000000000001 + n for n, name in enumerate(FRAME)}
    quantities = [decimal.Decimal(str(x)) for x in LINES["quantity"]]
    lines = LINES.assign(item=LINES["item"].map(codes), quantity=quantities)
    assert_holds(read_frame(convert(lines)), FRAME.rename(columns=lambda name: str(codes[name])))


def test_a_lazy_frame_is_told_to_collect():
    with pytest.raises(TypeError, match=r"not LazyFrame; collect\(\) it first"):
        read_history(pl.from_pandas(LINES).lazy())


def test_an_integer_index_names_the_items():
    frame = FRAME.set_axis([1001, 1002, 1003, 1004], axis=1)
    assert_holds(read_frame(frame.T), frame.rename(columns=str))


def test_a_frame_of_many_blocks_raises_no_warning():
    frame = pd.concat([FRAME["bolt"].rename(f"p{n}") + n for n in range(300)], axis=1)
    assert_holds(read_frame(frame), frame)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Чай Сыр", "cp1251"),
        ("хлеб соль", "cp1251"),
        ("ВОДА СОК", "cp1251"),
        ("大米 白菜", "gb18030"),
        ("苹果 香蕉", "gb18030"),
        ("茶 盐", "gb18030"),
        ("사과 우유", "cp949"),
        ("라면 김치", "cp949"),
    ],
)
def test_short_names_in_a_legacy_code_page(tmp_path, names, encoding):
    frame = FRAME[["bolt", "nut"]].set_axis(names.split(), axis=1)
    assert_holds(read(tmp_path, frame.to_csv().encode(encoding)), frame)


FIELDS = ("lead_time", "fill_rate", "holding_cost", "location")


@pytest.mark.parametrize(
    "text",
    [
        "item\tlead_time\tfill_rate\tholding_cost\nbolt\t2,5\t0,95\t1.200,50 €\n",
        "item;lead_time;fill_rate;holding_cost\nbolt;2,5;95 %;1200,5\nSumme;;;1200,5\n",
        'item,lead_time,fill_rate,holding_cost\nbolt,2.5,95%,"$1,200.50"\n,,,1200.5\n',
    ],
)
def test_cells_of_the_items_table(tmp_path, text):
    (tmp_path / "items.csv").write_text(text, "utf-8")
    rows = read_records(tmp_path / "items.csv", FIELDS).rows
    assert rows == [(2, "bolt", {"lead_time": "2.5", "fill_rate": 0.95, "holding_cost": 1200.5})]


def test_lists_of_lead_times_and_numbered_locations_stay_text(tmp_path):
    (tmp_path / "items.csv").write_text('item,location,lead_time,fill_rate\nbolt,01,"2,5",0.9\n')
    cells = read_records(tmp_path / "items.csv", FIELDS).rows[0][2]
    assert cells == {"location": "01", "lead_time": "2,5", "fill_rate": 0.9}


@pytest.mark.parametrize("convert", [pl.DataFrame, pd.DataFrame])
def test_lists_of_lead_times_in_a_frame(convert):
    items = convert({"item": ["bolt"], "lead_time": [[1, 1, 3]]})
    expected = plan(FRAME[["bolt"]], lead_time=[1, 1, 3], in_stock=0.9)
    pd.testing.assert_frame_equal(plan(FRAME[["bolt"]], items=items, **ASK), expected)


def test_the_items_table_may_be_on_another_sheet(tmp_path):
    items = pd.DataFrame({"item": list(FRAME), "lead_time": 6})
    (path := tmp_path / "all.xlsx").write_bytes(workbook({"Demand": FRAME, "Items": items}))
    levels = plan(path, items=path, **ASK)["order_up_to"]
    np.testing.assert_array_equal(levels, plan(FRAME, lead_time=6, in_stock=0.9)["order_up_to"])
