"""A column gets a role only where header and content single it out; otherwise flags are offered."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from safestock import read_history
from tests.planning.histories import as_long, assert_holds, daily, read_frame, said, shop

FRAME = shop(60)[["bolt", "nut"]]
LINES = as_long(FRAME)


def till(rows=600, seed=0):
    """A row for each unit sold."""
    rng = np.random.default_rng(seed)
    item = rng.choice(["bun", "tea", "pie", "soup"], rows)
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2024-03-04") + pd.to_timedelta(np.arange(rows) // 20, "D"),
            "receipt": 400 + np.arange(rows) // 2,
            "member": rng.integers(1000, 5000, rows),
            "item": item,
            "price": pd.Series(item).map({"bun": 1.2, "tea": 2.4, "pie": 3.1, "soup": 4.9}),
            "paid": rng.choice(["cash", "card"], rows),
        }
    )


def totals(source, **options):
    return read_history(source, **options).sum().to_dict()


def offered(source):
    """The keywords for each column flag in the refusal."""
    with pytest.raises(ValueError, match="Give --") as refusal:
        read_history(source)
    flags = re.findall(r"--(\w+-column) ('[^']*'|\w+)(?=, or|$)", str(refusal.value))
    return [{name.replace("-", "_"): shlex.split(value)[0]} for name, value in flags]


@pytest.mark.parametrize(
    "headers",
    [
        "Date Transaction Member_number Item Price Payment",
        "Datum Bonnummer Kundennummer Artikel Einzelpreis Zahlungsart",
        "Дата Чек Покупатель Товар Цена Оплата",
        "日期 订单编号 会员编号 商品名称 单价 支付方式",
        "DATE INVOICENO CUSTOMERID PRODUCTNAME money cash_type",
    ],
)
def test_without_a_quantity_each_row_is_a_unit(headers):
    history = read_history(till().set_axis(headers.split(), axis=1))
    assert history.sum().to_dict() == till()["item"].value_counts().to_dict()
    assert "each row counts as one unit" in history.attrs["notes"][0]


def test_content_alone_tells_receipts_and_prices_but_not_members_from_quantities():
    expected = till()["item"].value_counts().to_dict()
    unknown = till().set_axis(list("αβγδεζ"), axis=1)
    assert totals(unknown.drop(columns="γ")) == expected
    with pytest.raises(ValueError, match=r"'γ' \('\d+'.*--count-rows"):
        read_history(unknown)
    assert totals(unknown, count_rows=True) == expected


def test_the_value_of_a_line_hides_its_quantity():
    lines = till().drop(columns="member")
    lines["price"] *= np.random.default_rng(1).integers(1, 5, len(lines))
    assert offered(lines.rename(columns={"price": "Revenue"})) == [{"quantity_column": "Revenue"}]


@pytest.mark.parametrize("name", ["Sales", "Units sold", "Absatzmenge", "Cantidad", "販売数量"])
@pytest.mark.parametrize(
    "other",
    [
        *["Units in stock", "Units per case", "Customer count", "Anzahl Kunden", "Temperature"],
        *["No. of receipts", "Forecast qty", "Qty received", "Lagerbestand", "Sales price"],
        *["Sales tax", "Returned units", "Количество чеков", "Sales last year", "库存数量"],
    ],
)
def test_demand_among_other_measures(name, other):
    lines = LINES.rename(columns={"quantity": name})
    lines.insert(2, other, np.random.default_rng(0).poisson(30, len(lines)))
    history = read_frame(lines)
    assert_holds(history, FRAME)
    assert other in [column for column, role, _ in history.columns if role != "quantity"]


@pytest.mark.parametrize("headers", [["Qty A", "Qty B"], ["foo", "bar"]])
def test_two_columns_that_could_be_the_quantity_are_offered(headers):
    lines = LINES.assign(other=LINES["quantity"][::-1].to_numpy())
    lines = lines.set_axis(["date", "item", *headers], axis=1)
    flags = offered(lines)
    assert flags == [{"quantity_column": header} for header in headers]
    assert totals(lines, **flags[0]) == FRAME.sum().to_dict()


def test_two_columns_that_could_be_the_item_are_offered_and_can_be_combined():
    lines = till()[["date", "item"]].assign(size=np.resize(["small", "large", "huge"], 600), qty=2)
    lines = lines.set_axis(["date", "foo", "bar", "qty"], axis=1)
    assert offered(lines) == [{"item_column": "foo"}, {"item_column": "bar"}]
    both = (lines["foo"] + " / " + lines["bar"]).value_counts() * 2
    assert totals(lines, item_column=["foo", "bar"]) == both.to_dict()
    assert totals(lines, item_column="none") == {"qty": 1200}


def test_flags_cards_and_departments_are_not_the_item():
    rng = np.random.default_rng(0)
    lines = LINES.rename(columns={"item": "qqq"}).assign(
        aaa=rng.choice(["TRUE", "FALSE"], 120),
        bbb=rng.choice(["Visa", "Cash", "Amex"], 120),
        Dept="hardware",
    )
    history = read_frame(lines[["aaa", "bbb", "Dept", "date", "qqq", "quantity"]])
    assert_holds(history, FRAME)
    assert said(history, "Columns not used: 'aaa', 'bbb', 'Dept'")


@pytest.mark.parametrize("names", ["Sales Stock Price Customers", "venda estoque preco clientes"])
@pytest.mark.parametrize("flagged", [False, True])
def test_one_item_with_its_measures(names, flagged):
    sales, names = FRAME["bolt"].to_numpy(), names.split()
    frame = daily(dict(zip(names, [sales, 5000 - sales.cumsum(), 1.49, sales + 7], strict=True)))
    options = {"quantity_column": names[0]} if flagged else {}
    assert totals(frame, **options) == {names[0]: sales.sum()}


def test_a_stock_and_a_price_are_known_by_their_content():
    sales = FRAME["bolt"].to_numpy()
    assert totals(daily({"α": sales, "β": 5000 - sales.cumsum(), "γ": 1.49})) == {"α": sales.sum()}


def test_measures_beside_items_across_are_not_items():
    frame = FRAME.assign(
        Temperature=np.linspace(3, 20, 60), **{"bolt price": np.arange(60) % 4 + 5}
    )
    assert_holds(read_frame(frame), FRAME)


@pytest.mark.parametrize(
    "names", [["Boxes", "Tape"], ["Chicken stock", "Rain coat"], ["Sales A", "Sales B"]]
)
def test_items_may_be_named_like_measures(names):
    assert_holds(read_frame(FRAME.set_axis(names, axis=1)), FRAME.set_axis(names, axis=1))


def test_codes_that_look_like_dates():
    frame = FRAME.set_axis(["10-10-20", "12-12-12"], axis=1)
    assert_holds(read_frame(as_long(frame)[["item", "date", "quantity"]]), frame)


def test_an_item_called_max_is_no_statistic_but_the_maximum_is():
    frame = shop()[["bolt", "oil", "007"]]
    with_item = frame.assign(Max=frame["007"][::-1].to_numpy())
    assert_holds(read_frame(with_item.T), with_item)
    assert_holds(read_frame(frame.assign(Max=frame.max(axis=1)).T), frame)


@pytest.mark.parametrize("headers", [["Ship date", "Order date"], ["foo", "bar"]])
def test_demand_is_dated_by_the_order_and_not_its_delivery(headers):
    lines = LINES.copy()
    lines.insert(0, "shipped", lines["date"] + pd.to_timedelta(np.arange(120) % 5, "D"))
    assert_holds(read_frame(lines.set_axis([*headers, "item", "qty"], axis=1)), FRAME)


def test_unrelated_columns_of_dates_are_offered():
    lines = LINES.rename(columns={"date": "foo"}).assign(bar=LINES["date"][::-1].to_numpy())
    assert offered(lines) == [{"date_column": "foo"}, {"date_column": "bar"}]


@pytest.mark.parametrize(
    "flag",
    [{"item_column": "item"}, {"date_column": "date"}, {"count_rows": True}, {"blank": "zero"}],
)
def test_a_flag_leaves_the_other_findings_alone(flag):
    assert totals(till(), **flag) == totals(till())


@pytest.mark.parametrize("header", ["Number", "Orders", "item_cnt_day", "amount", "qqq"])
def test_rows_are_not_counted_beside_a_quantity_with_a_vague_header(header):
    lines = till().drop(columns="member")
    lines[header] = np.random.default_rng(1).geometric(0.4, len(lines))
    assert totals(lines) == lines.groupby("item")[header].sum().to_dict()


@pytest.mark.parametrize("header", ["Sales", "Total", "qqq"])
def test_multiples_of_each_items_price_are_money(header):
    value = till()["price"] * np.random.default_rng(1).integers(1, 5, 600)
    assert offered(till()[["date", "item"]].assign(**{header: value})) == [
        {"quantity_column": header}
    ]


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize(
    "codes", [["0412", "1077", "2210", "0033"], ["A-12", "B-7", "K-2", "K-33"]]
)
@pytest.mark.parametrize(
    "header", ["Art.-Nr.", "ArtNr", "Cod. Art.", "Art #", "P/N", "NDC", "Inventory ID", "Stok Kodu"]
)
def test_items_go_by_their_codes_under_any_header(header, codes, described):
    rng = np.random.default_rng(0)
    which, units = rng.integers(0, 4, 600), rng.integers(1, 9, 600)
    lines = till()[["date", "receipt"]].assign(**{header: np.take(codes, which)}, qty=units)
    if described:
        lines["Description"] = np.take(["Dog food", "Cat litter", "Hay bale", "Bird seed"], which)
    assert totals(lines) == dict(zip(codes, np.bincount(which, units), strict=True))


@pytest.mark.parametrize("header", ["Packs", "Pack qty", "Inv qty", "Stock out qty"])
def test_a_header_of_two_meanings_is_the_quantity_where_nothing_else_is(header):
    units = np.random.default_rng(0).integers(1, 9, 600)
    lines = till()[["date", "receipt", "item", "price"]].assign(**{header: units})
    assert totals(lines) == lines.groupby("item")[header].sum().to_dict()
    assert totals(lines.assign(Qty=3)) == (3 * lines["item"].value_counts()).to_dict()


def test_a_pack_size_that_the_item_fixes_is_no_quantity():
    lines = till()
    lines["Pack"] = lines["item"].map({"bun": 1, "tea": 2, "pie": 4, "soup": 6})
    assert totals(lines) == lines["item"].value_counts().to_dict()


def parts(**columns):
    """Lines of sale, and their totals by part."""
    rng = np.random.default_rng(1)
    lines = till()[["date", "receipt"]].assign(
        Part=rng.choice(["BRG-62", "FLT-09", "SEAL-25", "PMP-7"], 600), Qty=rng.integers(1, 9, 600)
    )
    lines = lines.assign(**{name: rng.choice(values, 600) for name, values in columns.items()})
    return lines, lines.groupby("Part")["Qty"].sum().to_dict()


@pytest.mark.parametrize("header", ["Part", "Material", "P/N"])
@pytest.mark.parametrize("rival", [{"Model": ["Polo", "Golf", "Up"]}, {"Item": [10, 20, 30]}])
def test_a_part_comes_before_the_model_that_it_fits_and_its_place_on_the_order(header, rival):
    lines, expected = parts(**rival)
    assert totals(lines.rename(columns={"Part": header})) == expected


def test_line_numbers_are_no_items_even_if_nothing_else_is_called_one():
    lines, expected = parts()
    lines["receipt"] = np.cumsum(np.random.default_rng(2).random(600) < 0.5) + 400
    lines["Item"] = lines.groupby("receipt").cumcount() + 1
    assert totals(lines.rename(columns={"Part": "Code"})) == expected


@pytest.mark.parametrize("header", ["Qty in UnE", "Quantity in unit of entry", "Abs"])
def test_a_kind_of_movement_is_no_quantity(header):
    lines, expected = parts(MvT=[201, 261, 601])
    assert totals(lines.rename(columns={"Qty": header})) == expected


@pytest.mark.parametrize(
    ("header", "sale", "other"),
    [("Tran Type", "ISS-SO", "RCT-PO"), ("Trn Cd", "ISS", "RCT"), ("Sts", "OK", "CXL")],
)
def test_abbreviated_kinds_of_row_are_left_out(header, sale, other):
    lines, _ = parts(**{header: [sale, sale, sale, other]})
    assert totals(lines) == lines[lines[header] == sale].groupby("Part")["Qty"].sum().to_dict()


@pytest.mark.parametrize(
    ("sale", "credit"), [("Invoice", "Credit Note"), ("INV", "CRN"), ("Rechnung", "Gutschrift")]
)
def test_credit_notes_take_invoices_back(sale, credit):
    lines, _ = parts(Type=[sale])
    taken_back = lines.iloc[::10]
    expected = lines.drop(taken_back.index).groupby("Part")["Qty"].sum().to_dict()
    assert totals(pd.concat([lines, taken_back.assign(Type=credit)])) == expected


@pytest.mark.parametrize(
    ("header", "labels", "is_noted"),
    [
        ("Belegart", ["RE", "GS"], True),
        ("CFOP", [5102, 1102], True),
        ("Strength", ["250mg", "500mg"], True),
        ("UOM", ["EA", "BX12"], True),
        ("Model", ["Polo", "Golf"], True),
        ("UOM", ["EA"], False),
        ("Customer", ["Ng", "Roy"], False),
        ("Paid by", ["cash", "card"], False),
    ],
)
def test_labels_that_divide_an_item_are_shown(header, labels, is_noted):
    lines, expected = parts(**{header: labels})
    history = read_history(lines)
    assert history.sum().to_dict() == expected
    assert (f"added up whatever their {header!r}" in " ".join(history.attrs["notes"])) == is_noted


def test_barcodes_that_a_spreadsheet_rounded_do_not_merge_items_unseen():
    lines, expected = parts()
    rounded = {"BRG-62": "4.01235E+12", "FLT-09": "4.01235E+12", "SEAL-25": "5.9E+12"}
    lines["EAN"] = lines["Part"].map(rounded).fillna("7.61234E+12")
    assert totals(lines.rename(columns={"Part": "Description"})) == expected
    notes = read_history(lines.drop(columns="Part")).attrs["notes"]
    assert "rounded the codes in 'EAN'" in " ".join(notes)


def test_a_reworded_description_does_not_divide_its_item():
    lines, _ = parts()
    lines["Description"] = "A " + lines["Part"].where(lines.index % 50 > 0, "spare")
    assert "added up whatever" not in " ".join(read_history(lines).attrs["notes"])


@pytest.mark.parametrize(
    ("header", "rival", "labels"),
    [
        ("SKU", "Dish", ["Pasta", "Soup"]),
        ("Art.-Nr.", "Modell", ["X1", "X2", "Z9"]),
        ("Code", "Model", ["X1", "X2", "Z9"]),
        ("Code", "Deb.nr", [101, 102, 117]),
        ("Ref", "Cód. Cli.", [101, 102, 117]),
    ],
)
def test_a_code_is_the_item_beside_what_it_goes_into_or_who_buys_it(header, rival, labels):
    lines, expected = parts(**{rival: labels})
    assert totals(lines.rename(columns={"Part": header})) == expected


def test_a_barcode_or_a_line_number_does_not_displace_the_code():
    lines, expected = parts()
    assert (
        totals(lines.rename(columns={"Part": "Ref"}).assign(Line=lines.index % 2 + 1)) == expected
    )
    lines.insert(0, "Barcode", (lines["Part"].factorize()[0] + 4012345000017).astype(str))
    assert totals(lines) == expected


def test_receipts_beside_invoices_may_be_sales_or_deliveries():
    lines, _ = parts(Type=["Invoice", "Credit Note", "Receipt"])
    with pytest.raises(ValueError, match="rows of several kinds"):
        read_history(lines)


def test_numbered_items_that_are_launched_in_turn_are_not_line_numbers():
    rows = [
        (day, store, item)
        for age, day in enumerate(pd.date_range("2024-03-04", periods=90))
        for store in ("North", "South")
        for item in range(1, 4 + age // 30)
    ]
    lines = pd.DataFrame(rows, columns=["date", "store", "item"])
    lines["sales"] = np.random.default_rng(0).poisson(20, len(lines))
    assert totals(lines) == lines.groupby("item")["sales"].sum().rename(str).to_dict()
