import datetime as dt

import pytest

from tests.tables.reading import doubts, notes, places, read, refused, rows

QUOTES = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-31,9,11,8,10,9.5,300\n"

HOLDINGS = """Fictional Equity Fund
Fund Holdings as of,"Jan 31, 2024"
Inception Date,"May 15, 2000"

Ticker,Name,Asset Class,Weight (%)
AAA,First Corp,Equity,60.03
CASH,Second Bank,Equity,39.47
USD,USD CASH,Cash,0.60
FUT4,INDEX FUTURE,Futures,-0.10

"Holdings are subject to change.
This is not advice."
"""


def test_a_file_about_one_security_needs_its_id():
    assert "--security" in str(refused("prices", QUOTES))
    assert rows("prices", QUOTES, security="A") == ["2024-01-31,A,10,300"]


def test_an_adjusted_close_is_used_only_when_asked_for():
    content = "Date,Adj Close\n2024-01-31,9.5\n"
    assert "adjusted" in str(refused("prices", content, security="A"))
    assert rows("prices", content, security="A", mapping={"close": "Adj Close"}) == ["2024-01-31,A,9.5"]


def test_a_german_download_is_read():
    content = "Datum;Erster;Schlusskurs;Volumen\n2024-01-31;1.000,00;1.010,25;1.200.000\n"
    assert rows("prices", content, security="A") == ["2024-01-31,A,1010.25,1200000"]


def test_a_mapping_corrects_the_headers_and_can_leave_a_column_out():
    mapping = {"date": "When", "security": "What", "close": "Fixing", "volume": ""}
    assert rows("prices", "When,What,Close,Fixing,Volume\n2024-01-31,A,1,2,x\n", mapping=mapping) == ["2024-01-31,A,2"]
    assert "'Fixing'" in str(refused("prices", QUOTES, security="A", mapping={"close": "Fixing"}))


def test_every_missing_column_is_named():
    assert places(refused("securities", "security,currency\nA,USD\n")) == [(1, "exchange"), (1, "country")]


def test_a_misspelt_optional_column_is_not_passed_over():
    content = "ex_date,security,type,amount,curency\n2024-01-31,A,cash_dividend,1,US$\n"
    assert "did you mean 'currency'" in str(refused("actions", content))


def test_two_columns_of_one_name_are_refused_unless_one_is_chosen():
    content = "date,security,close,Close\n2024-01-31,A,1,2\n"
    assert "two columns" in str(refused("prices", content))
    assert rows("prices", content, mapping={"close": "Close"}) == ["2024-01-31,A,2"]


@pytest.mark.parametrize("corner", ["Date", ""])
def test_wide_prices_have_a_column_per_security(corner):
    content = f"{corner},NA,0005,LOW\n2024-01-31,1,,3\n2024-02-01,N/A,2,\n"
    assert rows("prices", content) == ["2024-01-31,NA,1", "2024-01-31,LOW,3", "2024-02-01,0005,2"]


def test_a_column_of_remarks_is_no_security():
    assert rows("prices", "Date,A,Remarks\n2024-01-31,1,checked\n") == ["2024-01-31,A,1"]


def test_a_row_of_units_belongs_to_the_header():
    assert rows("countries", "country,market,withholding\n,-,%\nUS,developed,30\n") == ["US,developed,0.3"]


def test_a_bad_cell_of_a_wide_table_is_reported_under_its_own_header():
    assert places(refused("prices", "Date,A,B\n2024-01-31,1,0\n2024-02-01,x,1\n")) == [(2, "B"), (3, "A")]


def test_wide_fx_needs_its_base():
    content = "Date,CHF,GBp\n2024-01-31,0.9,85\n"
    assert "--base" in str(refused("fx", content))
    assert rows("fx", content, base="usd") == ["2024-01-31,USD,CHF,0.9", "2024-01-31,USD,GBX,85"]


def test_a_central_bank_table_without_the_euro_is_per_euro_and_says_so():
    table = read("fx", "Date, USD, JPY, GBP, CYP, \n31 January 2024, 1.1, 160, 0.85, N/A, \n")
    assert table.frame.select("base", "quote").rows() == [("EUR", "USD"), ("EUR", "JPY"), ("EUR", "GBP")]
    assert "per one EUR" in notes(table)


@pytest.mark.parametrize(
    "content",
    ["Date,EUR/USD\n2024-01-31,1.1\n", "Date,Pair,Rate\n2024-01-31,EURUSD,1.1\n", "Date,EUR,USD\n2024-01-31,1,1.1\n"],
)
def test_a_file_can_show_its_base_in_several_ways(content):
    assert rows("fx", content) == ["2024-01-31,EUR,USD,1.1"]


def test_wide_interest_rates_have_a_column_per_currency():
    assert rows("rates", "Date,CHF (%)\n2024-01-31,-0.75\n") == ["2024-01-31,CHF,-0.0075"]


def test_a_holdings_file_is_a_composition_of_its_stocks():
    assert rows("members", HOLDINGS) == ["2024-01-31,AAA,0.6003", "2024-01-31,CASH,0.3947"]
    assert "USD (row 8), FUT4 (row 9)" in notes(read("members", HOLDINGS))


def test_weights_that_add_up_to_a_hundred_are_percentages():
    content = "Fund Ticker,Holding Ticker,Weight,Date\nF,AAA ,59.9,01/31/2024\nF,B,40,01/31/2024\n"
    assert rows("members", content) == ["2024-01-31,AAA,0.599", "2024-01-31,B,0.4"]


def test_cash_placeholders_and_totals_are_left_out_of_holdings():
    content = "Ticker Symbol:,F\nHoldings:,As of 31-Jan-2024\nTicker,Weight\nA,99\nNONE,-\nCASH_USD,1\nTotal,100\n"
    assert rows("members", content) == ["2024-01-31,A,0.99"]


def test_weights_that_are_neither_fractions_nor_percentages_are_refused():
    assert "add up to 30" in str(refused("members", "date,security,weight\n2024-01-31,A,10\n2024-01-31,B,20\n"))


def test_a_member_without_a_weight_among_weighted_ones_is_refused():
    assert places(refused("members", "date,security,weight\n2024-01-31,A,1\n2024-01-31,B,\n")) == [(3, "weight")]


def test_holdings_without_a_date_need_one():
    assert "--date" in str(refused("members", "Ticker\nA\nSUM\n"))
    assert rows("members", "Ticker\nA\nSUM\n", date=dt.date(2024, 1, 31)) == ["2024-01-31,A", "2024-01-31,SUM"]


@pytest.mark.parametrize(
    "row",
    [
        ",Cash,1",
        "-,Net Other Assets,1",
        "USD,US DOLLAR,1",
        "EUR,EUR CASH,1",
        ",Index Futures Mar 24,1",
        "-,Gone plc,0.00",
    ],
)
def test_cash_is_known_by_its_name_where_no_column_gives_the_asset_class(row):
    content = f"Ticker,Name,Weight (%)\nCSH,Cash Converters,99\n{row}\nUSD2,US Dollar Stores,1\n"
    assert rows("members", content, date=dt.date(2024, 1, 31)) == ["2024-01-31,CSH,0.99", "2024-01-31,USD2,0.01"]


def test_a_stock_without_an_id_goes_only_when_asked():
    content = "Date,Ticker,Name,Weight\n2024-01-31,A,First,0.9\n2024-01-31,,Second,0.1\n"
    assert "--unknown leave-out" in str(refused("members", content))
    assert rows("members", content, unknown="leave-out") == ["2024-01-31,A,0.9"]


def test_a_fund_s_holding_without_an_id_is_left_out_with_a_doubt():
    content = "Date,Ticker,Market Value,Weight\n2024-01-31,A,9,90%\n2024-01-31,,1,10%\n2024-01-31,B,0,<0.01%\n"
    assert rows("members", content) == ["2024-01-31,A,0.9"]
    assert "no id were left out: row 3" in doubts(read("members", content))


def test_holdings_that_share_a_ticker_take_their_isins():
    content = "Date,Ticker,ISIN,Weight\n2024-01-31,A,XS01,0.4\n2024-01-31,A,XS02,0.4\n2024-01-31,B,XS03,0.2\n"
    assert read("members", content).frame["security"].to_list() == ["XS01", "XS02", "B"]


@pytest.mark.parametrize(
    "second",
    [
        'Fund Holdings as of,"Jan 31, 2024"\n\nTicker,Name,Weight (%)\nC,Third,100\n',
        "Futures\nContract,Name,Expiry,Weight (%)\nF4,Index future,2024-03-15,1\n",
    ],
)
def test_the_first_of_two_tables_of_holdings_is_the_fund_s(second):
    content = f'Fund Holdings as of,"Jan 31, 2024"\n\nTicker,Name,Weight (%)\nA,First,60\nB,Second,40\n\n{second}'
    assert rows("members", content) == ["2024-01-31,A,0.6", "2024-01-31,B,0.4"]
    assert "another table" in notes(read("members", content))


@pytest.mark.parametrize(
    "content",
    [
        "Date,A,B,C\n2024-01-31,60,40,0\n",
        ",A,B,C\n2024-01-31,60%,40%,-\n",
        "Date,A (%),B (%),Cash,Total\n2024-01-31,60,40,0.1,100.1\n",
        "Ticker,2024-01-31\nA,0.6\nB,0.4\nC,\n",
    ],
)
def test_weights_may_be_wide(content):
    assert rows("members", content) == ["2024-01-31,A,0.6", "2024-01-31,B,0.4"]


@pytest.mark.parametrize("content", ["Date,A,B,C\n2024-01-31,1,1,0\n", 'date,tickers\n2024-01-31,"A, B"\n'])
def test_members_may_be_a_grid_or_a_list(content):
    assert rows("members", content) == ["2024-01-31,A", "2024-01-31,B"]


def test_research_is_scaled_as_its_headers_and_cells_say():
    content = (
        "date,security,Shares Outstanding (millions),Sales,Tenor\n2024-01-31,A,1.5,1.2B,3M\n2024-01-31,B,2,350M,6M\n"
    )
    frame = read("research", content).frame
    assert frame.select("shares_outstanding", "shares_outstanding_millions", "sales", "tenor").rows() == [
        ("1500000", "1.5", "1200000000", "3M"),
        ("2000000", "2", "350000000", "6M"),
    ]


def test_funding_is_scaled_and_must_be_in_dollars():
    content = "date,investee,category,Funding ({})\n2024-01-31,V,cars,1.5\n"
    assert rows("investees", content.format("USD m")) == ["2024-01-31,V,cars,1500000"]
    assert "not in US dollars" in str(refused("investees", content.format("EUR")))
