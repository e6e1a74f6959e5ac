"""Words in headers, and labels in cells. Case and accents do not count; _ joins a phrase."""

from enum import StrEnum, auto


class Word(StrEnum):
    """What a word in a header speaks of."""

    UNITS = auto()
    COUNT = auto()  # of units, or of anything else
    CONTAINER = auto()  # a unit that could also be an item
    SOLD = auto()
    ORDERED = auto()
    SHIPPED = auto()
    SALES = auto()  # units or money
    AMOUNT = auto()  # likewise
    TOTAL = auto()
    MONEY = auto()
    PRICE = auto()
    STOCK = auto()
    STOCKOUT = auto()
    AVAILABLE = auto()
    INBOUND = auto()
    MOVEMENT = auto()
    RETURNS = auto()
    PLANNED = auto()
    PACK = auto()
    MEASURE = auto()
    STATISTIC = auto()
    ITEM = auto()
    GROUP = auto()
    LOCATION = auto()
    AREA = auto()
    PARTY = auto()
    DOCUMENT = auto()
    ATTRIBUTE = auto()
    PAYMENT = auto()
    KIND = auto()
    SCENARIO = auto()
    CODE = auto()
    NAME = auto()
    FLAG = auto()
    CLOSED = auto()
    TIME = auto()
    YEAR = auto()
    QUARTER = auto()
    MONTH = auto()
    WEEK = auto()
    DAY = auto()
    LATER = auto()  # of a date that is not that of the demand
    FILLER = auto()


class Label(StrEnum):
    """What a cell says of its row."""

    DEMAND = auto()
    SUPPLY = auto()
    PLANNED = auto()
    QUOTE = auto()
    INTERNAL = auto()
    RETURN = auto()
    CANCELLED = auto()
    YES = auto()
    NO = auto()
    STOCKOUT = auto()
    ATTRIBUTE = auto()
    FILLER = auto()


TIME_WORDS = (Word.TIME, Word.YEAR, Word.QUARTER, Word.MONTH, Word.WEEK, Word.DAY)

_PLANNED = """forecast forecasted fcst budget budgeted plan planned target goal predicted prediction
    projected projection expected estimate estimated prognose soll prévision prévu objectif
    pronóstico previsión presupuesto previsto previsione previsão orçamento meta prognoza begroting
    tahmin ennuste план прогноз бюджет 预测 計画 计划 预算 予算 予測 目标 예측 계획"""
_RETURNS = """return returned refund refunded credit_note credit_memo retoure retouren rückgabe
    gutschrift retour avoir devolución devoluciones devolução reso resi zwrot retur iade возврат
    退货 返品 반품"""
_STOCKOUT = """stockout stockouts oos out_of_stock sold_out no_stock shortage unavailable
    ausverkauft fehlbestand nicht_lieferbar nicht_vorrätig rupture rupture_de_stock épuisé agotado
    sin_stock quiebre quiebre_de_stock rotura_de_stock ruptura esgotado sem_estoque esaurito utsolgt
    udsolgt slutsåld slut_i_lager loppu vyprodáno wyprzedane rottura_di_stock tükendi uitverkocht
    brak_towaru stok_habis нет_в_наличии дефицит 缺货 欠品 品切れ 품절"""

# Beside a word for stock or availability, these turn it into its opposite.
NEGATIONS = "not zero empty without nicht kein niet geen ikke inte pas sans sin sem senza yok нет"

# What was asked for, as against what went out; all of these are among the words for SOLD.
DEMAND = "demand bedarf nachfrage demande demanda domanda vraag popyt talep permintaan спрос"

# Beside credit notes, rows of this kind are the sales. Elsewhere they may as well be purchases.
INVOICES = "invoice inv rechnung facture factura fattura fatura factuur faktura"

# Labels that divide any range of goods, and so name the items only if nothing else does.
FACETS = """brand make size variant collection style marke größe variante marque taille marca talla
    tamanho taglia merk maat marka rozmiar merek бренд размер 品牌"""

# Words for an item that give way to any other: what a part goes into, and its second codes.
SECOND_CHOICES = "model modell modèle modelo dish meal barcode asin isbn plu"

HEADERS = {
    Word.UNITS: """quantity quantities qty qnty quant qt units pieces pcs menge mengen stück stk
        stückzahl quantité qté unités unidades piezas quantità qta pezzi stuks hoeveelheid mängd
        määrä kpl ilość sztuk szt množství količina mennyiség darab cantitate miktar adet kuantitas
        штук шт ποσότητα כמות الكمية كمية 数量 數量 个数 個数 点数 수량 qty_in_une qty_in_unit
        uds aant qty_in_base quantity_in_une quantity_in_unit quantity_in_base""",
    Word.COUNT: """count cnt number_of no_of anzahl nombre_de nb cantidad cant quantidade qtd qtde
        aantal antal antall liczba počet jumlah jml số_lượng количество кол_во кількість จำนวน
        件数""",
    Word.CONTAINER: "volume cases boxes cartons bottles kg kilos litres liters tons tonnes",
    Word.SOLD: """sold unit_sales demand usage used consumption consumed issued issues issue
        dispensed out outbound outflow outgoing withdrawals absatz bedarf verbrauch nachfrage
        verkauft verkaufte abgang ausgang entnahme vendu vendue vendus vendues demande consommation
        sortie demanda vendido vendida vendidos vendidas consumo salida saída venduto venduta
        venduti domanda uscita scarico verkocht verbruik afzet vraag sålda solgt myyty popyt
        sprzedane sprzedana sprzedanych zużycie rozchód prodáno satılan talep terjual permintaan
        keluar продано проданных спрос расход 销量 銷量 销售量 需求 出库 販売数 売上数 需要 出庫
        판매량 수요 출고""",
    Word.ORDERED: "ordered requested bestellt bestellmenge commandée ordinata заказано 受注",
    Word.SHIPPED: "shipped shp delivered dispatched invoiced billed geliefert livrée enviada 出荷",
    Word.SALES: """sales sale verkauf verkäufe vente venta venda vendita vendite verkoop verkopen
        försäljning salg myynti sprzedaż prodej eladás vânzări satış penjualan продажи продажа
        продаж πωλήσεις المبيعات ยอดขาย 销售 銷售 販売 売上 판매""",
    Word.AMOUNT: "amount amt value val actual actuals",
    Word.TOTAL: """total totals grand subtotal sum summe zwischensumme gesamt gesamtsumme
        gesamtergebnis ergebnis totale totaal totalt général somme suma soma summa razem łączna
        yhteensä celkem összesen toplam итого итог всего 合計 合计 总计 小计 小計 総計 합계""",
    Word.MONEY: """revenue turnover income profit margin money cash spend spent paid tax vat cogs
        gmv fee freight usd eur gbp inr brl pln rub dollars euros umsatz wert betrag erlös gewinn
        takings omsetning omsättning omsætning mwst montant chiffre ca recette ttc ht tva importe
        monto ingreso ganancia iva valor receita faturamento lucro importo valore ricavo fatturato
        omzet bedrag belopp wartość kwota przychód tržba tutar ciro pendapatan nilai bayar сумма
        выручка расходы стоимость себестоимость прибыль маржа руб 金额 金額 销售额 销售金额 売上高
        利润 成本 금액 매출 매출액""",
    Word.PRICE: """price cost rate mrp msrp rrp preis kosten prix coût precio costo coste preço
        custo prezzo unitário unitaire prijs pris hinta cena koszt preț fiyat harga giá цена ціна
        τιμή السعر ราคา 单价 价格 売価 単価 価格 단가 가격""",
    Word.STOCK: """stock stocks inventory inv on_hand soh qoh balance remaining left bestand
        lagerbestand vorrat solde inventaire existencia inventario saldo estoque giacenza scorta
        voorraad zapas stan zásoba stoc stok persediaan sisa остаток остатки запас 库存 庫存 在庫
        재고 lagermenge lagersaldo in_warehouse on_shelf in_magazzino a_magazzino w_magazynie
        en_almacén en_bodega en_magasin auf_lager på_lager i_lager на_складе beholdning varastosaldo
        készlet tồn_kho""",
    Word.STOCKOUT: _STOCKOUT,
    Word.AVAILABLE: """available availability in_stock verfügbar lieferbar vorrätig disponible
        en_stock disponibile disponível beschikbaar dostępny tersedia наличие в_наличии""",
    Word.INBOUND: """received purchased bought inbound inflow incoming qty_in quantity_in stock_in
        units_in in_qty on_order in_transit replenishment replenished restock restocked reorder
        produced production supply eingang zugang einkauf entrée achat reçue entrada compra recibida
        entrata carico acquisto inkoop ontvangen zakup masuk pembelian приход закупка поступление
        入库 采购 进货 入庫 入荷 仕入 입고 baked""",
    Word.MOVEMENT: """change movement move mov mvt delta bewegung mouvement movimiento movimento
        mutatie mutasi hareket движение движения""",
    Word.RETURNS: f"""{_RETURNS} cancelled canceled lost waste wasted damaged scrap spoiled unsold
        defective backorder backordered""",
    Word.PLANNED: _PLANNED,
    Word.PACK: """per_case per_pack per_box per_carton per_pallet per_unit pack packsize case_size
        case_pack case_qty moq vpe gebinde colisage par_carton por_caja por_caixa упаковке упаковка
        入数""",
    Word.MEASURE: """temperature temp tmax tmin rain rainfall precipitation snow wind humidity
        sunshine sun cloud weather cpi unemployment gdp index discount disc markdown percent pct
        share rating score rank age weight lead_time lag rolling normalized cumulative ytd last_year
        previous prev prior growth footfall traffic visitors visits views clicks guests covers staff
        ratio ly py mtd cum running_total kumuliert cumul acumulado
        hours marketing advertising temperatur regen niederschlag wetter rabatt gewicht besucher
        vorjahr température pluie météo remise poids temperatura lluvia clima descuento desconto
        chuva peso sconto pioggia korting rabat diskon температура скидка вес 温度 气温 気温 天气
        天気 折扣 客数 客流 기온 할인""",
    Word.STATISTIC: """average avg mean median min max minimum maximum std stdev mittelwert
        durchschnitt moyenne promedio media среднее 平均""",
    Word.ITEM: """item line_item sku product prod part article material model goods stock_code
        inventory_code inventory_id stok_kodu p_n pzn ndc
        stock_id stock_no unique_id ean gtin upc barcode asin isbn plu drug medicine medication dish
        meal ingredient artikel produkt teil matnr ware produit référence modèle médicament artículo
        producto referencia modelo articolo prodotto produto artigo mercadoria onderdeel vara vare
        tuote towar indeks zboží termék cikk produs ürün malzeme produk barang obat sản_phẩm товар
        артикул номенклатура продукт προϊόν מוצר المنتج الصنف สินค้า 商品 品番 品名 品目 製品 产品
        產品 物料 货号 상품 제품 품목""",
    Word.GROUP: """category cat subcategory group family class department dept brand line kategorie
        gruppe warengruppe abteilung marke catégorie famille rayon marque gamme categoría familia
        grupo línea linha marca departamento gruppo reparto categorie groep kategoria grupa kategori
        merek категория группа бренд 类别 品类 分类 品牌 分類 カテゴリ 분류""",
    Word.LOCATION: """store shop site location loc warehouse whse whs wh branch outlet plant depot
        dc center centre hub kiosk butikk facility filiale lager standort werk laden magasin
        boutique agence tienda almacén sucursal bodega loja filial armazém negozio magazzino
        entrepôt punto_vendita punto_de_venta point_de_vente winkel vestiging magazijn butik myymälä
        varasto sklep magazyn prodejna sklad mağaza şube depo toko cabang gudang магазин склад
        филиал 门店 店铺 仓库 店舗 倉庫 매장 창고""",
    Word.AREA: """mall region country city state province territory market zone area district county
        town postal zip address land stadt ort plz pays ville país ciudad provincia zona cidade
        regiao città regione regio kraj miasto şehir kota wilayah регион страна город 地区 区域 城市
        省份 地域 지역""",
    Word.PARTY: """customer cust client member user buyer account supplier vendor manufacturer
        salesperson salesman sales_person rep agent employee cashier seller manager person patient
        segment channel carrier kunde kunden lieferant verkäufer mitarbeiter kanal fournisseur
        vendeur canal cliente proveedor vendedor fornecedor fornitore socio klant klient asiakas
        zákazník müşteri pelanggan konsumen pembeli kasir клиент покупатель поставщик менеджер clerk
        operator waiter till register employé caissier empleado cajero funcionário dipendente
        medewerker pracownik sprzedawca dostawca karyawan pegawai personel сотрудник кассир продавец
        контрагент 客户 顾客 会员 用户 销售员 渠道 顧客 会員 担当 고객
        deb_nr debiteur debitor cod_cli kd_nr""",
    Word.DOCUMENT: """invoice order receipt transaction trans txn ticket bill basket document doc
        voucher row record session batch lot serial rechnung beleg bon auftrag bestellung facture
        boleta commande factura pedido folio transacción nota fattura ordine scontrino factuur
        faktura zamówienie paragon sipariş fatura fiş faktur transaksi заказ чек чеки чека чеков
        документ накладная 订单 单号 发票 注文 伝票 주문""",
    Word.ATTRIBUTE: """gender sex colour color currency uom unit_of_measure comment remark note
        notes reason phone email season mode method priority shift währung farbe einheit bemerkung
        devise couleur moneda género cor valuta валюта 单位 备注 単位 備考""",
    Word.PAYMENT: """payment pay card tender zahlung zahlungsart karte paiement carte pago tarjeta
        pagamento cartão betaling płatność ödeme pembayaran оплата оплаты 支付 支払 결제""",
    Word.KIND: """type kind status direction typ art statut tipo estado stato soort rodzaj tip tür
        jenis тип вид статус операция 类型 状态 区分 種別 구분""",
    Word.SCENARIO: """scenario measure metric variable key_figure indicator szenario kennzahl
        escenario cenário показатель сценарий 指标""",
    Word.CODE: """id no nr num nbr number code key ref uuid nummer numéro código cod codice numer
        kod kode nomor koodi код номер 编号 编码 代码 番号 コード 번호 코드""",
    Word.NAME: """name description desc title label detail bezeichnung beschreibung nom libellé
        désignation nombre descripción nome descrição descrizione naam omschrijving namn navn nimi
        nazwa název adı nama название наименование 名称 名 이름 명""",
    Word.FLAG: """flag is has was ist est open holiday promo promotion event weekend feiertag aktion
        férié festivo feriado праздник 促销 节假日""",
    Word.CLOSED: "closed geschlossen fermé cerrado chiuso fechado gesloten",
    Word.TIME: """date dt ds datetime period time timestamp t hour weekday dow daypart datum zeit
        uhrzeit periode heure fecha hora periodo data ora dato päivä pvm tarih tanggal tgl waktu
        ngày дата время период ημερομηνία תאריך التاريخ วันที่ 日期 时间 日付 日時 날짜 일자""",
    Word.YEAR: """year yr fy jahr année an año anno jaar år vuosi rok yıl tahun год 年 年份 年度 년
        연도""",
    Word.QUARTER: "quarter qtr quartal trimestre kwartaal kwartał квартал 季度",
    Word.MONTH: "month monat mois mes mese maand månad kuukausi miesiąc ay bulan месяц 月 月份 월",
    Word.WEEK: """week wk kw cw woche semaine semana settimana vecka uke uge viikko tydzień hafta
        minggu неделя 周 週""",
    Word.DAY: "day tag jour día giorno dag dzień gün hari день 日",
    Word.LATER: """ship shipping shipment delivery due expiry expiration expires best_before birth
        dob updated modified printed exported signup joined registered launch accepted end
        lieferdatum lieferung versand fällig livraison expédition entrega envío vencimiento consegna
        spedizione доставки отгрузки 发货""",
    Word.FILLER: """of the per by in on at and sub all net gross daily weekly monthly unit level
        opening closing current final public bank fiscal calendar de del di da do du des la le por
        za w for""",
}

LABELS = {
    Label.DEMAND: """sale sales sold sell issue issued out outbound outgoing outward shipment
        dispatch delivery consumption usage demand actual actuals act observed history historical
        real ist verkauf abgang ausgang warenausgang entnahme verbrauch lieferung vente sortie réel
        réalisé livraison venta salida consumo venda saída realizado vendita uscita scarico
        consuntivo effettivo verkoop uitgifte werkelijk sprzedaż wydanie rozchód wykonanie satış
        çıkış penjualan keluar продажа расход факт реализация 销售 出库 实际 売上 販売 出庫 実績
        판매 출고 실적 iss""",
    Label.SUPPLY: """purchase purchased buy bought receipt receive received receiving in inbound
        incoming inward grn restock replenishment supply production opening einkauf zugang eingang
        wareneingang achat entrée réception compra entrada ingreso acquisto entrata carico inkoop
        ontvangst zakup przyjęcie przychód alış giriş pembelian masuk закупка покупка приход
        поступление 采购 入库 进货 仕入 入庫 入荷 입고 구매 rct rcpt""",
    Label.PLANNED: _PLANNED,
    Label.QUOTE: "quote quotation proforma devis cotización preventivo",
    Label.INTERNAL: """transfer adjustment adjust adj correction reconciliation stocktake count
        waste scrap damage damaged expired loss shrinkage write_off umlagerung inventur korrektur
        transfert ajustement inventaire traspaso transferencia ajuste merma rettifica korekta
        перемещение списание 调拨 盘点 adjmt wasted wastage spoiled scrapped discarded disposed
        destroyed written_off transferred""",
    Label.RETURN: f"{_RETURNS} crn",
    Label.CANCELLED: """cancelled canceled void voided storniert annulé annulée cancelado cancelada
        anulado anulada annullato geannuleerd anulowane iptal batal dibatalkan отменен отменён
        已取消 取消 キャンセル 취소 cxl""",
    Label.YES: "true t yes y x ja j oui si sim tak wahr vrai verdadero да 是 closed",
    Label.NO: "false f no n nein non não nie nee falsch faux falso нет 否",
    Label.STOCKOUT: _STOCKOUT,
    Label.ATTRIBUTE: """cash card credit debit visa mastercard amex paypal upi ewallet wallet cheque
        bar karte espèces carte efectivo tarjeta dinheiro crédito débito cartão pix contanti tunai
        kredit male female men women online offline retail wholesale completed complete pending
        shipped delivered paid unpaid sent processing sunny rainy cloudy morning afternoon evening
        night weekday weekend monday tuesday wednesday thursday friday saturday sunday spring summer
        autumn fall winter low medium high in_stock""",
    Label.FILLER: """stock goods material note order invoice entry balance customer to from of de is
        flag positive negative so po wo""",
}
