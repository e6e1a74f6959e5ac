"""Columns and rows that vie with the demand: each is passed over for a reason, or asked about."""

import numpy as np
import pandas as pd
import pytest

from safestock import read_history
from tests.planning.histories import as_long, shop

PANEL = as_long(shop(40)[["bolt", "nut"]])
PRICES = {"Soap": 12_000, "Comb": 25_000, "Razor": 4_000}


def pick(*labels, seed=1):
    return np.random.default_rng(seed).choice(labels, 300)


SALES = pd.DataFrame(
    {
        "date": pd.Timestamp("2024-03-04") + pd.to_timedelta(np.arange(300) // 10, "D"),
        "item": pick(*PRICES, seed=2),
        "quantity": pick(1, 2, 3, 4, 5, seed=3),
    }
)


def reads_as(source, truth):
    """Check each item's total, and return the notes."""
    history = read_history(source)
    assert history.sum().to_dict() == truth.groupby("item")["quantity"].sum().to_dict()
    return " ".join(history.attrs["notes"])


@pytest.mark.parametrize(
    ("sold", "wanted"), [("Units Sold", "Demand"), ("Absatz", "Nachfrage"), ("Qty", "Demand")]
)
def test_demand_beside_sales(sold, wanted):
    keys, units = PANEL[["date", "item"]], PANEL["quantity"]
    estimate, more = units + np.resize([2, -1, 3], len(units)), units + units % 3
    notes = reads_as(keys.assign(**{wanted: estimate, sold: units}), PANEL)
    assert f"--quantity-column {wanted} overrides" in notes
    reads_as(keys.assign(**{sold: units, wanted: more}), PANEL)
    reads_as(keys.assign(**{wanted: more, sold: units}), PANEL.assign(quantity=more))


def test_an_unrelated_quantity_does_not_displace_demand():
    table = PANEL.rename(columns={"quantity": "Demand"})
    table.insert(2, "Order Qty", np.resize([0, 0, 2000], len(table)))
    assert "not 'Order Qty'" in reads_as(table, PANEL)


def test_of_two_counts_the_one_that_was_paid_for():
    table = SALES.assign(**{"Units Ordered": pick(0, 50, 100)})
    with pytest.raises(ValueError, match="more than one column could be the quantity"):
        read_history(table)
    reads_as(table.assign(Revenue=SALES["quantity"] * SALES["item"].map(PRICES)), SALES)


def test_last_year_s_sales_and_running_totals_are_not_demand():
    reads_as(PANEL.assign(**{"Units sold LY": PANEL["quantity"].to_numpy()[::-1]}), PANEL)
    running = PANEL.groupby("item")["quantity"].cumsum()
    with pytest.raises(ValueError, match="running total"):
        read_history(PANEL[["date", "item"]].assign(**{"Units sold YTD": running}))


@pytest.mark.parametrize(
    ("goods", "across"),
    [
        ("Product line", "Brand"),
        ("Product line", "Product brand"),
        ("Item Type", "Department"),
        ("Category", "Size"),
        ("Brand", "Size"),
        ("Warengruppe", "Marke"),
    ],
)
def test_labels_that_cut_across_the_goods_are_summed_over(goods, across):
    table = SALES.rename(columns={"item": goods})
    table.insert(1, across, pick("Ax", "Bo", "Cy", "Du"))
    assert f"summed over the 4 values of {across!r}" in reads_as(table, SALES)


@pytest.mark.parametrize("headers", [("Category", "Department"), ("Product Category", "Flavour")])
def test_ranges_that_cross_are_asked_about(headers):
    table = SALES.rename(columns={"item": headers[0]})
    table[headers[1]] = pick("Ax", "Bo", "Cy", "Du")
    with pytest.raises(ValueError, match="no column is plainly the item"):
        read_history(table)


@pytest.mark.parametrize("with_price", [False, True])
def test_a_line_s_value_in_whole_money_is_no_item_code(with_price):
    prices = SALES["item"].map(PRICES)
    table = SALES.rename(columns={"item": "Tên hàng"})
    table["Thành tiền"] = SALES["quantity"] * prices
    reads_as(table.assign(**{"Đơn giá": prices}) if with_price else table, SALES)


def test_quantities_with_their_unit_are_not_counted_as_rows():
    written = SALES["quantity"].astype(str)
    reads_as(SALES.assign(quantity=written + pick(" pcs", " EA", "")), SALES)
    with pytest.raises(ValueError, match=r"not plain numbers: 'quantity'.*--count-rows"):
        read_history(SALES.assign(quantity=written + pick(" kg", " g")))


def test_packs_named_by_their_pieces_are_items():
    packs = SALES.assign(item=pick("6 pcs", "9 pcs", "20 pcs"))
    reads_as(packs.rename(columns={"item": "Nuggets"}), packs)


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [("Voided", True, False), ("is_cancelled", 1, 0), ("Storniert", "x", "")],
)
def test_a_flag_for_cancelled_rows(header, yes, no):
    void = pick(True, False, False, False)
    reads_as(SALES.assign(**{header: np.where(void, yes, no)}), SALES[~void])


def test_a_count_of_cancelled_units_is_no_flag():
    reads_as(PANEL.assign(Cancelled=np.resize([0, 0, 1], len(PANEL))), PANEL)


def test_events_that_are_not_sales():
    events = pick("Sold", "Sold", "Sold", "Wasted", "Received")
    reads_as(SALES.assign(Event=events), SALES[events == "Sold"])
    reads_as(SALES.assign(Event=pick("Sale", "Opening")), SALES)
    with pytest.raises(ValueError, match="--where 'Doc Type=Invoice'"):
        read_history(SALES.assign(**{"Doc Type": pick("Invoice", "Quote", "Order", "Cash sale")}))


def test_a_ledger_s_other_issues_are_left_out_or_named():
    kinds = pick(*["Sale"] * 6, "Purchase", "Negative Adjmt.")
    ledger = SALES.assign(quantity=np.where(kinds == "Purchase", 9, -1) * SALES["quantity"])
    reads_as(ledger.assign(Type=kinds), SALES[kinds == "Sale"])
    unknown = ledger.assign(Type=np.where(kinds == "Negative Adjmt.", "ZX", kinds))
    assert "--where Type=Sale" in reads_as(unknown, SALES[kinds != "Purchase"])


def test_a_store_that_is_the_sum_of_the_others():
    def stores(*amounts):
        names = "North", "South", "Company"
        parts = [PANEL.assign(store=s, quantity=q) for s, q in zip(names, amounts, strict=False)]
        return pd.concat(parts, ignore_index=True)

    north, south = PANEL["quantity"], np.resize([3, 40, 7], len(PANEL))
    assert "'Company'" in reads_as(stores(north, south, north + south), stores(north, south))
    in_proportion = stores(north, 2 * north, 3 * north)
    reads_as(in_proportion, in_proportion)


@pytest.mark.parametrize("year", ["FY{}", "20{}"])
def test_periods_of_different_years_stay_apart(year):
    months = np.arange(4, 34)
    table = pd.DataFrame(
        {
            "Fiscal Year": [year.format(22 + month // 13) for month in months],
            "Period": months % 13 + 1,
            "Item": "bolt",
            "Usage": months * 7 % 11 + 20,
        }
    )
    assert read_history(table[::-1])["bolt"].tolist() == table["Usage"].tolist()


def test_items_as_headings_over_their_sales(tmp_path):
    lines = ["Sales by item", ",Date,Customer,Qty"]
    for item, rows in SALES.groupby("item"):
        lines += [item, *(f",{r.date:%Y-%m-%d},Ann,{r.quantity}" for r in rows.itertuples())]
        lines.append(f"Total for {item},,,{rows['quantity'].sum()}")
    (tmp_path / "report.csv").write_text("\n".join(lines))
    assert "want of a date" not in reads_as(tmp_path / "report.csv", SALES)
