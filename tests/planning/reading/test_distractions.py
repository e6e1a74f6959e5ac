"""Other columns, names, orders and languages give the same history or a refusal, never another."""

import numpy as np
import pandas as pd
import pytest

from safestock import read_history

# English, German, Spanish, Russian and Japanese; Estonian is not in the vocabulary.
HEADERS = {
    "date": "Order date|Belegdatum|Fecha|Дата|売上日|Kuupäev",
    "item": "Product|Artikelnummer|Producto|Товар|商品名|Toode",
    "quantity": "Units sold|Menge|Cantidad|Количество|数量|Kogus",
    "price": "Unit price|Einzelpreis|Precio|Цена|単価|Hind",
    "value": "Revenue|Umsatz|Importe|Сумма|金額|Käive",
    "stock": "Units in stock|Lagerbestand|Existencias|Остаток|在庫数|Laoseis",
    "pack": "Units per case|VPE|Unidades por caja|Штук в упаковке|入数|Pakend",
    "receipt": "Receipt no|Belegnummer|Factura|Номер чека|伝票番号|Arve",
    "member": "Customer ID|Kundennummer|Cliente|Клиент|顧客番号|Ostja",
    "visitors": "Customer count|Anzahl Kunden|Clientes|Количество чеков|客数|Külastajad",
    "weather": "Temperature|Temperatur|Temperatura|Температура|気温|Soojus",
    "holiday": "IsHoliday|Feiertag|Festivo|Праздник|祝日|Püha",
    "card": "Payment|Zahlungsart|Pago|Оплата|支払方法|Makse",
    "group": "Category|Warengruppe|Categoría|Категория|分類|Rühm",
    "clerk": "Sales rep|Verkäufer|Vendedor|Продавец|担当者|Müüja",
    "forecast": "Forecast|Prognose|Previsión|Прогноз|予測|Ennustus",
    "shipped": "Ship date|Lieferdatum|Fecha de entrega|Дата отгрузки|納品日|Tarne",
    "row": "Row|Nr|Número|Номер|番号|Rida",
}
CORE = ["date", "item", "quantity"]
ENGLISH, UNKNOWN = 0, 5


def cluttered(rng):
    """A clean list of sales or of daily totals, with every distracting column."""
    items, days = int(rng.integers(3, 9)), int(rng.integers(20, 60))
    day, item = np.divmod(np.arange(items * days), items)
    if rng.random() < 0.5:
        day = np.sort(np.append(np.arange(days), rng.integers(0, days, 8 * days)))
        item = rng.integers(0, items, len(day))
    rows = len(day)
    quantity = 1 + rng.poisson(rng.choice([0.5, 4, 40]) * rng.uniform(0.5, 2, items)[item])
    price = rng.uniform(1, 30, items).round(2)[item]
    style = rng.integers(4)
    names = [[f"SKU-{n}", f"spare part {n}", 70140 + 37 * n, n + 1][style] for n in range(items)]
    date = pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D")
    table = pd.DataFrame({"date": date, "item": np.array(names)[item], "quantity": quantity})
    return table.assign(
        price=price,
        value=(price * quantity).round(2),
        stock=9000 - table.groupby("item")["quantity"].cumsum(),
        pack=rng.choice([6, 12, 24], items)[item],
        receipt=1000 + 20 * day + np.arange(rows) // 3,
        member=rng.integers(100, 140, rows),
        visitors=rng.poisson(200, days)[day],
        weather=rng.normal(12, 6, days).round(1)[day],
        holiday=(rng.random(days) < 0.2)[day],
        card=rng.choice(["cash", "card"], rows),
        group=np.array(["tools", "paint"])[item % 2],
        clerk=rng.choice(["Ann", "Bo", "Cy", "Di"], rows),
        forecast=rng.poisson(quantity.mean() + 1, rows),
        shipped=date + pd.to_timedelta(rng.integers(0, 6, rows), "D"),
        row=np.arange(rows),
    )


def attempt(seed, languages):
    """Whether the file was read; fails if it was misread."""
    rng = np.random.default_rng(seed)
    table = cluttered(rng)
    extras = rng.choice(table.columns[3:], rng.integers(1, 9), replace=False)
    order = rng.permutation([*CORE, *extras])
    headers = [HEADERS[name].split("|")[rng.choice(languages)] for name in order]
    case = [str, str.upper, lambda text: text.lower().replace(" ", "_")][rng.integers(3)]
    try:
        history = read_history(table[order].set_axis([*map(case, headers)], axis=1))
    except ValueError as error:
        assert "Give --" in str(error), headers  # noqa: PT017
        return False
    expected = table.pivot_table("quantity", "date", "item", "sum", 0).rename(columns=str)
    assert sorted(history) == sorted(expected), (headers, history.attrs["notes"])
    np.testing.assert_array_equal(history[expected.columns], expected, str(history.attrs["notes"]))
    return True


@pytest.mark.parametrize("language", range(UNKNOWN))
def test_in_a_known_language_the_history_is_found(language):
    assert all(attempt(100 * language + seed, [language]) for seed in range(20))


@pytest.mark.parametrize("languages", [[UNKNOWN], [ENGLISH, UNKNOWN], range(UNKNOWN + 1)])
def test_under_other_headers_it_is_found_or_refused(languages):
    found = [attempt(seed, languages) for seed in range(60)]
    assert sum(found) >= 15
