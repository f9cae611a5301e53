"""Fictional rows in the layouts of exchanges', vendors' and central banks' downloads."""

import struct
from pathlib import Path

import pytest

from calculations.tables import read_bytes, to_csv
from tests.tables.reading import doubts, notes, places, read, refused, rows

HOLDINGS = "date,ticker,{}\n2024-01-31,ALVQ,{}\n2024-01-31,BRUQ,{}\n"
WEIGHTS = ["2024-01-31,ALVQ,0.6", "2024-01-31,BRUQ,0.4"]


@pytest.mark.parametrize("header", ["Weightings", "Weight in index (%)", "% Of Market Value", "wgt", "指数のウエイト"])
def test_weights_are_found_under_other_headers(header):
    assert rows("members", HOLDINGS.format(header, 60, 40)) == WEIGHTS


def test_a_column_that_may_hold_the_weights_is_a_doubt_until_the_mapping_settles_it():
    content = HOLDINGS.format("w", 0.6, 0.4)
    assert "--map weight='w'" in doubts(read("members", content))
    assert rows("members", content, mapping={"weight": "w"}) == WEIGHTS
    assert not doubts(read("members", content, mapping={"weight": ""}))


@pytest.mark.parametrize("header", ["Weight change", "Return (%)"])
def test_other_figures_are_no_weights(header):
    table = read("members", HOLDINGS.format(header, 0.2, 0.1))
    assert table.frame["weight"].is_null().all() and not doubts(table)


def test_names_headed_security_are_not_taken_for_ids():
    content = "Symbol,Security,Sector\nALVQ,Alverquay Inc,Energy\n"
    assert rows("members", content, date="2024-01-31") == ["2024-01-31,ALVQ"]
    assert rows("members", "Symbol,Security\nALV,ALVQ\n", date="2024-01-31") == ["2024-01-31,ALVQ"]


def test_a_list_of_changes_is_no_composition():
    content = HOLDINGS.format("Action", "Add", "Delete")
    assert places(refused("members", content)) == [(3, "Action")]
    assert len(rows("members", content, mapping={"change": ""})) == 2


def test_a_brazilian_index_has_its_date_in_the_title_and_totals_below():
    content = (
        "IFIC - Carteira do Dia 31/01/24\nCódigo;Ação;Tipo;Qtde. Teórica;Part. (%)\n"
        "ALVQ;ALVER;ON;1.000.000;60,000;\nBRUQ;BRUN;PN;2.000.000;40,000;\n"
        "Quantidade Teórica Total;;;3.000.000;100,000\nRedutor;;;1,2345\n"
    )
    assert rows("members", content.encode("cp1252"), decimal=",") == WEIGHTS


@pytest.mark.parametrize(
    "content",
    [
        "Datum;Symbol;Schlusskurs;Stuecke;Volumen\n2024-01-31;ALVQ;15,5;200;3100\n",
        "Gmt time,Symbol,Close,Volume\n31.01.2024 00:00:00.000,ALVQ,15.5,200\n",
        "RptDt;TckrSymb;ISIN;SgmtNm;LastPric;FinInstrmQty\n2024-01-31;ALVQ;XS0000000009;CASH;15,5;200\n",
        'Name;Symbol;Volume;Closing Price\n"Fictional Equities"\n"31 Jan 2024"\nAlverquay;ALVQ;200;15.5\n',
        '"113年01月31日 每日收盤行情"\n"證券代號","成交股數","收盤價",\n="ALVQ","200","15.5",\n"備註: ""漲跌"" 略"\n',
        '""漲跌"為比較。",\n113年01月31日行情\n"證券代號","成交股數","收盤價",\n="ALVQ","200","15.5",\n',
    ],
)
def test_exchanges_quotes(content):
    assert rows("prices", content) == ["2024-01-31,ALVQ,15.5,200"]


def test_a_cell_beyond_the_header_passes_only_in_every_row_and_without_commas():
    content = "date;security;close\n2024-01-30;ALVQ;15;7\n2024-01-31;ALVQ;16;8\n"
    assert rows("prices", content) == ["2024-01-30,ALVQ,15", "2024-01-31,ALVQ,16"]
    assert places(refused("prices", content.replace(";8", ""))) == [(2, "")]
    assert places(refused("prices", content.replace(";", ","))) == [(2, ""), (3, "")]


@pytest.mark.parametrize(("name", "encoding"), [("Пример", "cp1251"), ("虚构银行", "gbk"), ("가상전자", "cp949")])
def test_a_code_page_matters_only_for_what_is_read(name, encoding):
    content = f"date,code,name,close\n2024-01-31,0001,{name},15\n".encode(encoding)
    assert rows("prices", content) == ["2024-01-31,0001,15"]
    assert f"for {name!r}" in str(refused("prices", content, mapping={"security": "name"}))


def test_an_error_in_an_old_workbook_is_a_doubt():
    content = (Path(__file__).parents[1] / "traps" / "legacy-xls" / "prices.xls").read_bytes()
    assert not doubts(read("prices", content, security="ALVQ"))
    # The stream is padded, so the record can stand where it disturbs nothing.
    error = struct.pack("<5H2B", 0x205, 8, 2, 3, 0, 0x17, 1)
    assert "row 3, column 4" in doubts(read("prices", content + error.ljust(512, b"\0"), security="ALVQ"))


@pytest.mark.parametrize("headers", ["Dividend Type,Dividend Amount", "action,value"])
def test_one_column_may_hold_a_split_s_ratio_and_a_dividend_s_cash(headers):
    content = f"Ex-Date,Ticker,{headers}\n2024-01-30,ALVQ,Stock Split,4\n2024-01-31,ALVQ,Regular Cash,0.25\n"
    table = read("actions", content + "2024-02-01,ALVQ,Name Change,\n")
    assert table.frame.select("type", "ratio", "amount").rows() == [("split", "4", None), ("cash_dividend", None, 0.25)]
    assert [one.rows for one in table.left_out] == [1]


@pytest.mark.parametrize(
    "content",
    [
        "date,symbol,description,ratio,from_factor,to_factor\n2024-01-31,ALVQ,3-for-2 split,0.66667,3,2\n",
        "exDate,symbol,description,ratio,fromFactor,toFactor\n2024-01-31,ALVQ,3-for-2 split,0.66667,2,3\n",
        "date,symbol,Stock Splits\n2024-01-31,ALVQ,3:2 Stock Splits\n",
        "date,symbol,value\n2024-01-31,ALVQ,3/2\n",
        "date,ALVQ,BRUQ\n2024-01-31,3/2,\n",
    ],
)
def test_splits_go_the_way_that_their_words_say(content):
    assert to_csv(read_bytes("stock_splits.csv", content.encode(), "actions")).endswith("2024-01-31,ALVQ,split,3/2\n")


def test_a_ratio_against_the_counts_of_shares_is_refused():
    content = "exDate,symbol,ratio,fromFactor,toFactor\n2024-01-31,ALVQ,0.25,1,4\n"
    assert "--map ratio=" in str(refused("actions", content))
    assert rows("actions", content, mapping={"ratio": ""}) == ["2024-01-31,ALVQ,split,4/1"]


def test_dividends_may_have_a_column_for_each_security():
    content = "Date,ALVQ,BRUQ\n2024-01-30,0.5,\n2024-01-31,0,0.25\n"
    expected = ["2024-01-30,ALVQ,cash_dividend,0.5", "2024-01-31,BRUQ,cash_dividend,0.25"]
    assert rows("actions", content, type="cash_dividend") == expected


@pytest.mark.parametrize(("unit", "currency"), [("US cents", "USD"), ("sen", "MYR"), ("öre", "SEK")])
def test_hundredths_by_their_own_names(unit, currency):
    content = f"ex_date,security,type,Amount ({unit}),currency\n2024-01-31,ALVQ,dividend,12.5,{currency}\n"
    assert rows("actions", content) == [f"2024-01-31,ALVQ,cash_dividend,0.125,{currency}"]


def test_currencies_statuses_and_units_are_known_by_their_values():
    content = (
        "ex_date,security,type,amount,Paid in,CA_STAT\n2024-01-30,A,cash,1,USD,CANCELLED\n2024-01-31,A,cash,2,GBp,\n"
    )
    assert rows("actions", content) == ["2024-01-31,A,cash_dividend,2,GBX"]
    assert len(rows("actions", content, mapping={"status": ""})) == 2
    assert read("prices", "date,security,close,Quoted in\n2024-01-31,A,5,GBp\n").beside["currency"][0] == "GBX"
    content = "date,base,quote,rate,N\n2024-01-31,JPY,CHF,0.5,100\n2024-01-31,USD,CHF,0.9,1\n"
    assert rows("fx", content) == ["2024-01-31,JPY,CHF,0.005", "2024-01-31,USD,CHF,0.9"]
    assert rows("fx", content.replace(",1\n", ",100\n"))[0] == "2024-01-31,JPY,CHF,0.5"  # such as a count of trades


def test_an_unknown_column_of_splits_is_a_doubt():
    content = "date,security,close,Split Adj Factor,Dividend Yield\n2024-01-30,A,10,1,2\n2024-01-31,A,5,2,2\n"
    (doubt,) = read("prices", content).doubts
    assert "--map split='Split Adj Factor'" in doubt.message
    assert not read("prices", content, mapping={"split": ""}).doubts


def test_pct_in_a_rate_s_header_is_percent():
    assert rows("rates", "date,currency,rate_pct\n2024-01-31,CHF,0.5\n") == ["2024-01-31,CHF,0.005"]


def test_terms_under_an_unknown_header_name_the_mapping():
    assert "--map amount=HEADER" in str(refused("actions", "ex_date,security,type,DPA\n2024-01-31,ALVQ,dividend,1\n"))


@pytest.mark.parametrize(
    ("header", "rate", "options"),
    [
        ("JAPAN - YEN/US$", 150, {}),
        ("Japanese yen per US dollar", 150, {}),
        ("[Japanese yen ]", 150, {"base": "USD"}),
        ("JPY / 100 USD", 15000, {}),
    ],
)
def test_currencies_in_words(header, rate, options):
    assert rows("fx", f"Time Serie,{header}\n2024-01-31,{rate}\n", **options) == ["2024-01-31,USD,JPY,150"]


def test_the_ecb_s_currencies_in_words_are_per_euro():
    content = "Period\\Unit:,[US dollar ],[Japanese yen ],[UK pound sterling ]\n2024-01-31,1.1,160,0.8\n"
    assert rows("fx", content)[0] == "2024-01-31,EUR,USD,1.1"


def test_words_around_a_stroke_could_go_either_way():
    assert "--base" in str(refused("fx", "Date,US dollar/Euro\n2024-01-31,1.1\n"))


def test_countries_stand_for_their_currencies():
    content = "Date,Country,Exchange rate\n2024-01-31,Japan,150\n2024-01-31,Canada,\n"
    assert rows("fx", content, base="USD") == ["2024-01-31,USD,JPY,150"]


def test_series_codes_prevail_over_names_and_an_unread_series_is_told():
    content = "Title,Australian dollar,Swiss franc\nSeries ID,RXI$US_N.B.AL,UNKNOWN\n2024-01-31,0.7,0.9\n"
    table = read("fx", content)
    assert table.frame.select("base", "quote", "rate").rows() == [("AUD", "USD", 0.7)]
    assert "not used: Swiss franc" in notes(table)


@pytest.mark.parametrize(
    ("content", "currency"),
    [
        ("Date,1 Mo,3 Mo,6 Mo,1 Yr,10 Yr\n01/31/2024,0.4,0.5,0.6,0.7,0.8\n", "USD"),
        ("Effective Date,Rate Type,Rate (%),99th Percentile (%)\n01/31/2024,SOFR,0.5,0.6\n", "USD"),
        ("KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,2024-01-31,0.5\n", "EUR"),
        ("Date,Euribor 1M,Euribor 3M\n2024-01-31,0.4,0.5\n", "EUR"),
    ],
)
def test_published_short_rates(content, currency):
    assert rows("rates", content) == [f"2024-01-31,{currency},0.005"]


def test_an_exchange_s_own_list_is_given_its_place():
    content = "SYMBOL,NAME OF COMPANY, DATE OF LISTING\nALVQ,Alverquay,31-JAN-2001\n"
    assert all(option in str(refused("securities", content)) for option in ("--currency", "--exchange", "--country"))
    frame = read("securities", content, currency="INR", exchange="XNSE", country="IN").frame
    assert frame.row(0)[:5] == ("ALVQ", "INR", "XNSE", "IN", "Alverquay")


def test_exchanges_and_countries_by_name():
    content = "Symbol,Country,Exchange,Currency\nALVQ,United States,Nasdaq,USD\nBRUQ,GBR,LSE,GBp\n"
    assert read("securities", content).frame.select("exchange", "country").rows() == [("XNAS", "US"), ("XLON", "GB")]
