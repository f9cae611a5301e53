"""Corporate actions as vendors and exchanges lay them out. Every name and figure is fictional."""

import pytest

from calculations.tables import read_bytes, to_csv
from tests.tables.reading import doubts, places, read, refused, rows


def terms(table):
    return table.frame.select("type", "ratio", "amount", "currency").rows()


@pytest.mark.parametrize(
    ("columns", "cells", "amount", "currency"),
    [
        ("Amount (p)", "12.5", 12.5, "GBX"),
        ("Dividend per share (pence)", "12.5", 12.5, "GBX"),
        ("amount_eur", "1.5", 1.5, "EUR"),
        ("Amount (ZAr)", "150", 150, "ZAC"),
        ("Amount (US$ cents)", "45", 0.45, "USD"),
        ("Amount (GBP)", "12.5p", 12.5, "GBX"),
        ("Amount,Currency", "12.5p,GBP", 12.5, "GBX"),
        ("Amount,Currency", "45c,AUD", 0.45, "AUD"),
        ("Amount,Currency", "45c,ZAc", 45, "ZAC"),
        ("Amount,Currency", "45,ILs", 45, "ILA"),
        ("Amount,Unit", "12.5,pence", 12.5, "GBX"),
        ("Amount", "25 KWd", 25, "KWF"),
        ("Amount", "R$ 1.5", 1.5, "BRL"),
        ("Amount", "30円", 30, "JPY"),
        ("Amount", "$1.5", 1.5, None),
    ],
)
def test_an_amount_keeps_its_currency_wherever_that_is_written(columns, cells, amount, currency):
    table = read("actions", f"ex_date,security,type,{columns}\n2024-01-31,A,dividend,{cells}\n")
    assert terms(table) == [("cash_dividend", None, amount, currency)]


def test_cents_need_their_currency_and_a_header_may_not_contradict_a_column():
    content = "ex_date,security,type,Amount (cents)\n2024-01-31,A,dividend,45\n"
    assert "--currency" in str(refused("actions", content))
    assert rows("actions", content, currency="AUD") == ["2024-01-31,A,cash_dividend,0.45,AUD"]
    content = "ex_date,security,type,Amount (GBP),Currency\n2024-01-31,A,dividend,1,USD\n"
    assert places(refused("actions", content)) == [(2, "Amount (GBP)")]


def test_a_percentage_is_no_amount():
    assert "needs amount" in str(refused("actions", "ex_date,security,type,Dividend (%)\n2024-01-31,A,dividend,5\n"))


@pytest.mark.parametrize(
    "content",
    [
        "Date,Dividends,Stock Splits\n2024-01-30,0.0,0.0\n2024-01-31,0.5,0.0\n",
        "Ex/EFF Date,Type,Cash Amount,Declaration Date,Payment Date\n01/31/2024,Cash,$0.50,01/02/2024,02/15/2024\n",
        "ex_dividend_date,declaration_date,record_date,payment_date,amount\n2024-01-31,None,None,None,0.5\n",
        "cash_amount,dividend_type,ex_dividend_date,frequency,pay_date\n0.5,CD,2024-01-31,4,2024-02-15\n",
        "date,declarationDate,recordDate,paymentDate,period,value,unadjustedValue\n2024-01-31,,,,Quarterly,0.25,0.5\n",
        "date,close,divCash,splitFactor\n2024-01-30,9,0,1\n2024-01-31,9,0.5,1.0\n",
        "Ex-Tag;Dividende\n31.01.2024;0,50\n",
        "ex_date,div_proc,stk_div,cash_div,cash_div_tax\n,预案,0,0,0.7\n20240131,实施,0,0.4,0.5\n",
    ],
    ids=lambda content: content[:20],
)
def test_a_file_of_dividends_needs_no_type(content):
    assert rows("actions", content, security="A") == ["2024-01-31,A,cash_dividend,0.5"]


@pytest.mark.parametrize(
    ("columns", "cells", "options", "ratio"),
    [
        ("Stock Splits", "3:2", {}, "3/2"),
        ("Stock Splits", "1.000000/8.000000", {}, "1/8"),
        ("split_from,split_to", "1,4", {}, "4/1"),
        ("split_factor", "0.1", {}, "0.1"),
        ("分割比率", "1:3", {}, "3"),
        ("Split", "1:3", {"ratio_order": "old:new"}, "3"),
        ("Split", "1 : 3", {"ratio_order": "new:old"}, "1/3"),
        ("Ratio", "3-for-1", {"type": "split"}, "3/1"),
        ("Type,Ratio", "Reverse Split,10:1", {}, "1/10"),
        ("Type,Ratio", "Consolidation,10", {}, "1/10"),
        ("Type,Ratio", "Forward Split,1:4", {}, "4"),
        ("PERMNO,DIVAMT,FACPR,FACSHR", "1,0,1,1", {}, "2"),
        ("Code,AdjustmentFactor", "A,0.5", {}, "2"),
    ],
)
def test_a_split_s_ratio_is_shares_after_per_share_before(columns, cells, options, ratio):
    table = read("actions", f"Date,{columns}\n2024-01-31,{cells}\n", security="A", **options)
    assert terms(table) == [("split", ratio, None, None)]


def test_what_the_headers_leave_open_is_refused_with_its_option():
    assert "--ratio-order" in str(refused("actions", "Date,Split\n2024-01-31,2:1\n", security="A"))
    assert "--type" in str(refused("actions", "Date,Ratio\n2024-01-31,2\n", security="A"))


def test_the_file_s_name_can_give_the_type():
    table = read_bytes("ACME dividends.csv", b"date,security,amount\n2024-01-31,A,1\n", "actions")
    assert terms(table) == [("cash_dividend", None, 1, None)]


def test_the_sentences_of_india_s_exchanges_are_read():
    purposes = [
        "Annual General Meeting/Dividend - Rs 5 Per Share/Special Dividend - Re 0.50 Per Share",
        "Bonus 1:2",
        "Face Value Split (Sub-Division) - From Rs 10/- Per Share To Rs 2/- Per Share",
        "Rights 1:5 @ Premium Rs 90/-",
        "Interest Payment",
        "Demerger",
    ]
    lines = [f"S{number},EQ,{purpose},10,31-Jan-2024\n" for number, purpose in enumerate(purposes)]
    table = read("actions", "SYMBOL,SERIES,PURPOSE,FACE VALUE,EX-DATE\n" + "".join(lines))
    assert [line[11:] for line in to_csv(table).splitlines()[1:]] == [
        "S0,cash_dividend,,5,",
        "S0,special_dividend,,0.5,",
        "S1,stock_dividend,1/2,,",
        "S2,split,5,,",
        "S3,rights,1/5,,100",
    ]
    assert [(doubt.security, "Demerger" in doubt.message) for doubt in table.doubts] == [("S5", True)]


def with_statuses(*statuses, column="status"):
    return f"ex_date,security,type,amount,{column}\n" + "".join(f"2024-01-31,A,dividend,1,{one}\n" for one in statuses)


@pytest.mark.parametrize("status", ["CANCELED", "Withdrawn", "storniert", "Annulé", "取消", "Event cancelled"])
def test_a_cancelled_action_is_handed_over_apart(status):
    table = read("actions", with_statuses(status))
    assert (table.frame.height, table.cancelled.height, table.left_out[0].rows) == (0, 1, 1)


def test_a_flag_can_cancel_too():
    assert [len(rows("actions", with_statuses(flag, column="Cancelled"))) for flag in ("Y", "N", "")] == [0, 1, 1]


def test_of_an_announcement_and_its_cancellation_the_later_stands():
    assert rows("actions", with_statuses("Confirmed", "Cancelled")) == []
    again = read("actions", with_statuses("Cancelled", "Confirmed"))
    assert (again.frame.height, again.cancelled.height) == (1, 0)
    assert "cancelled in row 2" in doubts(again)


def test_a_status_that_is_not_understood_is_doubted():
    assert "'Postponed'" in doubts(read("actions", with_statuses("Postponed")))
    assert not doubts(read("actions", with_statuses("Pending")))


def quotes(columns, *cells):
    return f"date,security,close,{columns}\n" + "".join(f"2024-01-{day},A,{one}\n" for day, one in enumerate(cells, 15))


@pytest.mark.parametrize(
    ("columns", "idle"),
    [
        ("dividend_amount,split_coefficient", "0.0000,1.0"),
        ("Ex-Dividend,Split Ratio", "0,1"),
        ("divCash,splitFactor", ","),
    ],
)
def test_the_split_and_dividend_columns_of_prices_are_actions(columns, idle):
    table = read("prices", quotes(columns, f"100,{idle}", "50,0,2", f"50,{idle}", "49,0.5,1"))
    assert to_csv(table.actions).splitlines()[1:] == ["2024-01-16,A,split,2,", "2024-01-18,A,cash_dividend,,0.5"]
    assert (table.actions.sha256, table.doubts) == (table.sha256, ())


def test_a_dividend_on_a_day_without_a_quote_is_kept():
    table = read("prices", quotes("volume,dividend", "9,1,0", "null,0,0.5", "9,1,0"))
    assert (table.frame.height, terms(table.actions)) == (2, [("cash_dividend", None, 0.5, None)])


def test_crsp_s_factor_is_the_new_shares_per_share():
    table = read("prices", "PERMNO,date,PRC,FACPR\n1,20240130,90,\n1,20240131,-30,2\n")
    assert terms(table.actions) == [("split", "3", None, None)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (quotes("split", "50,0", "51,2", "50,0"), "already adjusted"),
        (quotes("split_factor", "100,2", "100,2", "50,1"), "day after day"),
        (quotes("dividend", "50,2.4", "51,2.4"), "day after day"),
        (quotes("split", "100,", "50,2:1"), "--ratio-order"),
    ],
)
def test_a_column_whose_actions_would_do_harm_is_doubted_and_not_applied(content, cause):
    table = read("prices", content)
    assert table.actions is None
    assert cause in doubts(table)


def test_dividends_beside_yfinance_s_adjusted_closes_are_doubted():
    assert "count twice" in doubts(read("prices", quotes("Dividends,Stock Splits", "9,0,0", "9,0.5,0")))
    assert not doubts(read("prices", quotes("Adj Close,Dividends,Stock Splits", "9,8,0,0", "9,9,0.5,0")))
