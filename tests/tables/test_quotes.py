"""Prices as vendors and exchanges lay them out. Every name and figure is fictional."""

import datetime as dt

import pytest

from tests.tables.reading import doubts, notes, places, read, refused, rows

LANGUAGES = [
    ("Datum,Eröffn.,Hoch,Tief,Zuletzt,Vol.", "cp1252"),
    ("Date,Ouverture,Plus haut,Plus bas,Clôture,Quantité", "cp1252"),
    ("Fecha,Apertura,Máximo,Mínimo,Último,Volumen", "cp1252"),
    ("Data,Apertura,Massimo,Minimo,Prezzo di chiusura,Volumi", "cp1252"),
    ("Data,Abertura,Máxima,Mínima,Fechamento,Quantidade", "cp1252"),
    ("Datum,Opening,Hoog,Laag,Slot,Volume", "cp1252"),
    ("Datum,Öppningskurs,Högsta kurs,Lägsta kurs,Stängningskurs,Total volym", "cp1252"),
    ("Dato,Åpning,Høy,Lav,Sluttkurs,Volum", "cp1252"),
    ("Päivämäärä,Avaus,Ylin,Alin,Päätöskurssi,Volyymi", "cp1252"),
    ("Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen", "cp1250"),
    ("TARİH,AÇILIŞ,EN YÜKSEK,EN DÜŞÜK,KAPANIŞ,HACİM", "cp1254"),
    ("Дата,Откр.,Макс.,Мин.,Цена,Объём", "cp1251"),
    ("日期,开盘,最高,最低,收盘,成交量", "gbk"),
    ("日期,開盤價,最高價,最低價,收盤價,成交股數", "big5"),
    ("日付,始値,高値,安値,終値,出来高", "cp932"),
    ("일자,시가,고가,저가,종가,거래량", "cp949"),
    ("日付 Date,始値 Open,高値 High,安値 Low,終値 Close,出来高 Volume", "cp932"),
    ("timestamp,1. open,2. high,3. low,4. close,5. volume", "ascii"),
]


@pytest.mark.parametrize(("header", "encoding"), LANGUAGES)
def test_a_quote_s_headers_are_known_in_any_language_and_its_code_page(header, encoding):
    content = f"{header}\n2024-01-31,9,11,8,10,300\n"
    assert rows("prices", content, security="A") == ["2024-01-31,A,10,300"]
    assert rows("prices", content.encode(encoding), security="A") == ["2024-01-31,A,10,300"]
    assert "--security" in str(refused("prices", content))


def test_unknown_words_that_move_as_a_quote_are_not_taken_for_securities():
    content = "Date,Kufungua,Juu,Chini,Kufunga\n2024-01-30,99,101,98,100\n2024-01-31,100,104,99,103\n"
    assert "--map close=HEADER" in str(refused("prices", content))
    assert rows("prices", content, security="A", mapping={"close": "Kufunga"})[1] == "2024-01-31,A,103"
    assert len(rows("prices", content, wide=True)) == 8


@pytest.mark.parametrize("header", ["Date,SON,ACME", "Date,DIV,KOD,A,B,C", ",DATA,TIME,A,B,C"])
def test_tickers_that_are_words_somewhere_stay_tickers(header):
    tickers = header.split(",")[1:]
    content = f"{header}\n2024-01-31{',5' * len(tickers)}\n"
    assert rows("prices", content) == [f"2024-01-31,{ticker},5" for ticker in tickers]


@pytest.mark.parametrize("header", ["調整後終値", "Cierre ajustado", "수정종가", "前复权收盘价"])
def test_an_adjusted_close_is_neither_the_close_nor_a_security(header):
    assert "adjusted" in str(refused("prices", f"Date,{header}\n2024-01-31,5\n"))


@pytest.mark.parametrize(
    "day",
    [
        "113/01/31",
        "令和6年1月31日",
        "31 de enero de 2024",
        "31 янв. 2024 г.",
        "31 Ocak 2024",
        "2024. 01. 31.",
        "1706659200",
    ],
)
def test_dates_are_read_as_other_markets_write_them(day):
    assert rows("prices", f"date,security,close\n{day},A,1\n") == ["2024-01-31,A,1"]


@pytest.mark.parametrize(
    "content",
    [
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\nA,D,20240131,000000,9,10,300\n",
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<CLOSE>;<VOL>\nA;D;20240131;000000;9;10;300\n",
        "TradDt,BizDt,FinInstrmId,TckrSymb,SctySrs,ClsPric,LastPric,TtlTradgVol\n2024-01-31,2024-01-31,7,A,EQ,10,9,300\n",
        "SYMBOL, SERIES, DATE1, PREV_CLOSE, LAST_PRICE, CLOSE_PRICE, TTL_TRD_QNTY\nA, EQ, 31-Jan-2024, 8, 9, 10, 300\n",
        "ts_code,trade_date,open,close,pre_close,vol,amount\nA,20240131,9,10,8,3,3\n",
        "T,v,vw,o,c,h,l,t,n\nA,300,9,9,10,11,8,1706734800000,5\n",
        "Instrument,Date,Price Close,Volume\nA,2024-01-31T00:00:00Z,10,300\n",
        "tic,datadate,prccd,cshtrd\nA,20240131,10,300\n",
        "Date,Ticker,Close,Volume (000s)\n2024-01-31,A,10,0.3\n",
        "日期,股票代码,收盘,成交量(手)\n2024-01-31,A,10,3\n",
        "Date,Ticker,Close,Volume\n,,USD,thousands\n2024-01-31,A,10,0.3\n",
        "Datum;Kürzel;Schlusskurs in EUR;Volumen\n31.01.2024;A;10,00;0,3 Tsd.\n",
        "Date,Ticker,Close,Volume\n2024-01-31,A,10,0.03万\n",
        '"113年01月31日 每日收盤行情"\n"證券代號","成交股數","開盤價","收盤價",\n'
        '="A","300","9","10",\n"B","0","--","--",\n',
        "Date,Ticker,Open,Close,Volume\n2024-01-30,A,0,0,0\n2024-01-31,A,9,10,300\n2024-02-01,A,,,\n",
    ],
    ids=lambda content: content[:20],
)
def test_a_vendor_s_long_layout_gives_the_close_and_the_volume(content):
    assert rows("prices", content) == ["2024-01-31,A,10,300"]


@pytest.mark.parametrize(
    "content",
    [
        "Ticker,A,A,B,B\nPrice,Close,Volume,Close,Volume\nDate,,,,\n2024-01-31,1,10,2,20\n2024-02-01,,,,\n",
        "Attributes,Adj Close,Adj Close,Close,Close,Volume,Volume\nSymbols,A,B,A,B,A,B\n2024-01-31,9,9,1,2,10,20\n",
        ",Close,,Volume,\nDate,A,B,A,B\n2024-01-31,1,2,10,20\nSource: the exchange\n",
        "A,,,,B,,\nDate,PX_LAST,PX_VOLUME,,Date,PX_LAST,PX_VOLUME\n2024-01-31,1,10,,2024-01-31,2,20\n",
        "Date,A.Close,A.Volume,A.Adjusted,B.Close,B.Volume,B.Adjusted\n2024-01-31,1,10,9,2,20,9\n",
        "Date,Adj Close_A,Adj Close_B,Close_A,Close_B,Volume_A,Volume_B\n2024-01-31,9,9,1,2,10,20\n",
        "Date,A Adj Close,A Close,A Volume,B Adj Close,B Close,B Volume\n2024-01-31,9,1,10,9,2,20\n",
        "Name,First,,Second,\nCode,A,,B,\nDate,Close (GBp),Volume,Close (USD),Volume\n2024-01-31,1,10,2,20\n",
    ],
    ids=lambda content: content[:20],
)
def test_a_header_may_name_securities_and_their_fields(content):
    assert rows("prices", content) == ["2024-01-31,A,1,10", "2024-01-31,B,2,20"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,A,Date,B\n2024-01-30,1,2024-01-31,2\n",
        "Date,A,,Date,B\n45321,1,,45322,2\n",
        "Ticker,A,B\nDate,,\n2024-01-30,1,\n2024-01-31,,2\n",
        "Name,First,Second\nCode,A,B\nCurrency,USD,GBp\n2024-01-30,1,NA\n2024-01-31,NA,2\n",
        "Ticker,Name,2024-01-30,2024-01-31\nA,First,1,\nB,Second,,2\n",
    ],
)
def test_series_may_lie_side_by_side_or_across(content):
    assert rows("prices", content) == ["2024-01-30,A,1", "2024-01-31,B,2"]


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Volume\nTicker,M,M\nDate,,",
        "Date,Close,Volume\n,M,M",
        "Security,M\nStart Date,1/1/2024\nCurrency,USD\n\nDate,PX_LAST,PX_VOLUME",
    ],
)
def test_a_download_of_one_security_names_it_unless_the_user_does(header):
    assert rows("prices", f"{header}\n2024-01-31,1,10\n") == ["2024-01-31,M,1,10"]
    assert rows("prices", f"{header}\n2024-01-31,1,10\n", security="A") == ["2024-01-31,A,1,10"]


def test_a_first_row_whose_date_is_broken_is_not_taken_for_a_header():
    content = ",A US Equity,B LN Equity\nDates,PX_LAST,PX_LAST\n#NAME?,1.5,2.5\n2024-01-31,1,2\n"
    assert {row for row, _ in places(refused("prices", content))} == {3}


def test_a_file_without_a_header_is_mapped_by_place():
    mapping = {"security": "#1", "date": "#2", "close": "#4"}
    assert rows("prices", "'0005,20240131,9,10\nB,20240131,9,11\n", mapping=mapping) == [
        "2024-01-31,0005,10",
        "2024-01-31,B,11",
    ]


def test_a_title_with_commas_names_no_securities():
    content = "Prices,daily,unadjusted\nDate,Close,Volume\n2024-01-31,1,10\n"
    assert rows("prices", content, security="A") == ["2024-01-31,A,1,10"]


def test_adjusted_closes_above_the_tickers_are_refused():
    assert "adjusted" in str(refused("prices", ",Adj Close,Adj Close\nDate,A,B\n2024-01-31,1,2\n"))


def test_a_bad_cell_below_several_header_rows_names_its_row():
    assert places(refused("prices", "Price,Close,Close\nTicker,A,B\n2024-01-30,1,2\n2024-01-31,1,-2\n")) == [
        (4, "Close")
    ]


def test_a_missing_close_beside_a_volume_is_no_null_row():
    content = "Date,Open,Close,Volume\n2024-01-30,1,null,5\n2024-01-31,1,1,5\n"
    assert places(refused("prices", content, security="A")) == [(2, "Close")]


def test_null_rows_are_counted():
    table = read("prices", "Date,Close\n2024-01-29,null\n2024-01-30,N/A\n2024-01-31,1\n", security="A")
    assert [(one.reason, one.rows) for one in table.left_out] == [("without a quote", 2)]


def test_a_share_keeps_its_close_in_whichever_series_it_trades():
    content = "SYMBOL,SERIES,CLOSE,TIMESTAMP\n" + "".join(
        f"{row},31-JAN-2024\n" for row in ("A,BE,1", "A,EQ,2", "B,BE,3", "C,N1,1000")
    )
    assert rows("prices", content) == ["2024-01-31,A,2", "2024-01-31,B,3"]


def stamped(time, *days):
    return "date,security,close\n" + "".join(f"2024-01-{day:02}T{time}:00Z,A,1\n" for day in days)


@pytest.mark.parametrize(
    ("time", "days", "first"),
    [
        ("18:30", (7, 8, 11), 8),
        ("23:00", (7, 8), 8),
        ("21:00", (8, 12), 8),
        ("12:00", (7, 11), 7),
        ("16:00", (8, 12), 8),
    ],
)
def test_the_weekdays_show_whether_a_time_in_utc_is_the_next_midnight(time, days, first):
    assert read("prices", stamped(time, *days)).frame["date"][0] == dt.date(2024, 1, first)


def test_a_time_in_utc_that_may_be_midnight_is_doubted_until_the_zone_is_given():
    assert "--timezone" in doubts(read("prices", stamped("15:00", 9)))
    table = read("prices", stamped("15:00", 9), timezone="Asia/Tokyo")
    assert (table.frame["date"][0], table.doubts) == (dt.date(2024, 1, 10), ())
    assert "not a time zone" in str(refused("prices", stamped("15:00", 9), timezone="../Tokyo"))


def test_closes_in_two_units_are_printed_with_them():
    content = "date,security,close\n2024-01-30,A,1250p\n2024-01-31,A,£12.60\n"
    assert rows("prices", content) == ["2024-01-30,A,1250,GBX", "2024-01-31,A,12.6,GBP"]


def test_a_second_table_is_counted_and_its_actions_are_not_passed_over():
    content = "Date,Symbol,Close\n2024-01-31,A,1\n\nDividends\nEx Date,Symbol,Dividend,Paid\n2024-01-10,A,0.5,x\n"
    table = read("prices", content)
    assert "another table" in notes(table) and "was not read" in doubts(table)
    assert rows("actions", content) == ["2024-01-10,A,cash_dividend,0.5"]


def test_two_likely_tables_need_a_choice():
    content = "First\nDate,Close\n2024-01-31,1\n\nSecond\nDate,Close\n2024-01-31,2\n"
    assert "--table" in str(refused("prices", content, security="A"))
    assert rows("prices", content, security="A", table=2) == ["2024-01-31,A,2"]
    assert "only 2" in str(refused("prices", content, security="A", table=3))
