"""Header words that hint at a column's role. Content decides where they are silent."""

import re

from safestock.planning._reading._dates import fold


class Words:
    """Matches a header that has one of these words, in any case and with or without accents."""

    def __init__(self, words: str) -> None:
        self._words = frozenset(fold(words).split())

    def found_in(self, header: str) -> bool:
        words = _split(header)
        return not self._words.isdisjoint([*words, "".join(words)])

    def begin(self, header: str) -> bool:
        return not self._words.isdisjoint(_split(header)[:1])

    def make_up(self, header: str) -> bool:
        words = _split(header)
        return bool(words) and self._words.issuperset(words) and not re.search(r"\d", header)


def _split(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))


ITEM = Words(
    "item sku product part article material stockcode itemcode itemid itemno productid partno "
    "productcode uniqueid ean gtin upc artikel artikelnummer artikelnr produkt teil matnr produit "
    "référence artículo producto articolo prodotto produto artigo towar товар артикул 商品 品番"
)
NOT_ITEM = Words(
    "invoice invoiceno order receipt customer customerid client store shop site location country "
    "warehouse region category group type class family supplier currency status price cost "
    "rechnung beleg kunde filiale lager facture magasin factura cliente tienda"
)
QUANTITY = Words(
    "quantity qty units demand sold usage consumption pieces pcs shipped menge anzahl stück "
    "absatz bedarf verbrauch quantité qté cantidad unidades demanda quantità quantidade aantal "
    "antal ilość количество 数量"
)
NOT_QUANTITY = Words(
    "price unitprice cost revenue total discount tax vat id no number invoice invoiceno "
    "stock inventory forecast preis umsatz wert betrag prix montant precio importe prezzo preço "
    "prijs cena цена hand onhand balance available remaining returned bestand"
)
TOTAL = Words(
    "total totals grand subtotal sub sum summe gesamt gesamtsumme gesamtergebnis ergebnis totale "
    "totaal totalt général somme suma soma summa razem итого всего 合計 合计 总计"
)
CANCELLED = Words(
    "cancelled canceled void voided storniert annulé annulée cancelado cancelada anulado "
    "annullato geannuleerd"
)
STATISTIC = Words("average avg mean median min max count mittelwert moyenne promedio media")
FLAG = Words(
    "flag store shop public bank day closed open holiday promo promotion event weekend stockout "
    "geschlossen feiertag aktion fermé férié cerrado festivo chiuso fechado gesloten"
)
QUESTION = Words("is has was flag ist est")
YEAR = Words("year yr jahr année año anno ano jaar")
MONTH = Words("month monat mois mes mese maand")
WEEK = Words("week wk kw woche semaine semana settimana")
DAY = Words("day tag jour día giorno dag")
CLOSED = Words("closed geschlossen fermé cerrado chiuso fechado gesloten")
TIME = Words(
    "date day week month year quarter period time timestamp t wk weekday dow datum tag woche kw "
    "monat jahr periode jour semaine mois année fecha día semana mes año data"
)


def names_a_flag(header: str) -> bool:
    return FLAG.make_up(header) or QUESTION.begin(header) or header.lower().endswith("flag")
