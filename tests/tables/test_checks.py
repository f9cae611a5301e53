import pytest

from calculations.checks import check_closes
from calculations.tables import COLUMNS, check_terms
from tests.tables.reading import notes, places, read, refused, rows

PRICES = "date,security,close\n"
ACTIONS = "ex_date,security,type,ratio,amount,currency,price,other\n"


def actions(*terms):
    return ACTIONS + "".join(f"2024-01-31,A,{line}\n" for line in terms)


def test_all_problems_come_at_once():
    error = refused("prices", PRICES + "2024-01-31,A,0\nsoon,A,1\n2024-02-01,,x\n2024-02-02,A,1\n")
    assert places(error) == [(2, "close"), (3, "date"), (4, "security"), (4, "close")]
    assert {problem.file for problem in error.problems} == {"prices.csv"}


def test_a_thousand_problems_are_kept_and_the_rest_counted():
    error = refused("prices", PRICES + "".join(f"2024-01-31,S{number},0\n" for number in range(1500)))
    assert (len(error.problems), error.total) == (1000, 1500)


def test_two_different_closes_name_both_rows():
    error = refused("prices", PRICES + "2024-01-31,A,1\n2024-01-31,B,1\n2024-01-31,A,2\n")
    assert places(error) == [(4, "close")]
    assert "in row 2" in str(error)


def test_an_exact_repeat_is_dropped_with_a_note():
    table = read("prices", PRICES + "2024-01-31,A,1\n2024-01-31,A,1.0\n2024-01-31,B,1\n")
    assert table.frame["row"].to_list() == [2, 4]
    assert "1 exact repeat" in notes(table)


def test_research_rows_of_one_day_may_add_to_each_other_but_not_disagree():
    content = "date,security,size,pool\n2024-01-31,A,1,\n2024-01-31,A,1.0,core\n"
    assert len(rows("research", content)) == 2
    assert places(refused("research", content + "2024-01-31,A,,other\n")) == [(4, "pool")]


def test_an_action_may_not_come_twice():
    assert "row 2 and would apply twice" in str(refused("actions", actions("cash_dividend,,1", "cash_dividend,,1")))
    assert places(refused("actions", actions("split,2", "split,3"))) == [(3, "ratio")]


def test_different_dividends_and_spin_offs_of_one_day_are_real():
    assert len(rows("actions", actions("dividend,,1", "dividend,,2", "spin_off,1,,,5,B", "Spin-Off,1,,,5,C"))) == 4


@pytest.mark.parametrize(("cell", "ratio"), [("4/11", "4/11"), ("4 for 11", "4/11"), ("2.0", "2"), ("5%", "0.05")])
def test_a_ratio_stays_exact(cell, ratio):
    assert read("actions", actions(f"split,{cell}")).frame["ratio"][0] == ratio


@pytest.mark.parametrize("terms", ["split,1:10", "capital_reduction,1 for 10"])
def test_a_ratio_that_could_be_either_way_up_is_refused(terms):
    assert places(refused("actions", actions(terms))) == [(2, "ratio")]


def test_a_currency_sign_on_a_dividend_is_its_currency():
    assert rows("actions", actions("cash_dividend,,£0.50")) == ["2024-01-31,A,cash_dividend,0.5,GBP"]
    assert places(refused("actions", actions("cash_dividend,,£0.50,GBp"))) == [(2, "amount")]


def test_an_unreadable_term_is_reported_once():
    assert places(refused("actions", actions("cash_dividend,,much"))) == [(2, "amount")]


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        (("split", "7", None, None, None), []),
        (("rights", "4/11", 0, 0, None), []),
        (("insolvency", None, None, 0, None), []),
        (("splitt", "2", None, None, None), ["type"]),
        (("split", "0", None, None, None), ["ratio"]),
        (("split", "1/0", None, None, None), ["ratio"]),
        (("split", "1e999999999", None, None, None), ["ratio"]),
        (("buyback", "1", None, 10, None), ["ratio"]),
        (("cash_dividend", None, 0, None, None), ["amount"]),
        (("rights", "1", None, None, None), ["price"]),
        (("delisting", None, None, -1, None), ["price"]),
        (("delisting", None, None, float("nan"), None), ["price"]),
        (("spin_off", None, None, None, None), ["ratio", "price", "other"]),
        (("acquisition", "1", None, None, "A"), ["other"]),
    ],
)
def test_each_type_of_action_has_the_terms_that_it_needs(terms, columns):
    assert [column for column, _ in check_terms(*terms, "A")] == columns


def test_codes_and_isins_are_checked():
    content = (
        "security,currency,exchange,country,isin\nA,US$,Big Board,Utopia,XS0000000000\nB,USD,XNAS,US,xs0000000009\n"
    )
    assert places(refused("securities", content)) == [(2, "currency"), (2, "exchange"), (2, "country"), (2, "isin")]


@pytest.mark.parametrize(
    ("kind", "content", "column"),
    [
        ("countries", "country,market,withholding_tax\nUS,developed,30", "withholding_tax"),
        ("countries", "country,market,withholding_tax\nUS,rich,0.3", "market"),
        ("rates", "date,currency,rate\n2024-01-31,USD,5.3", "rate"),
        ("fx", "date,base,quote,rate\n2024-01-31,EUR,USD,0", "rate"),
        ("fx", "date,base,quote,rate\n2024-01-31,EUR,EUR,2", "quote"),
        ("prices", "date,security,close,volume\n2024-01-31,A,1,-5", "volume"),
        ("rounds", "date,investee,investor,kind,lead\n2024-01-31,V,C,round,maybe", "lead"),
    ],
)
def test_a_value_that_its_column_cannot_hold_is_refused(kind, content, column):
    assert places(refused(kind, content)) == [(2, column)]


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_header_alone_is_an_empty_table_bar_securities_and_prices(kind):
    header = ",".join(COLUMNS[kind])
    if kind in ("securities", "prices"):
        assert f"no {kind}" in str(refused(kind, header))
    else:
        frame = read(kind, header).frame
        assert frame.is_empty()
        assert frame.drop("row").schema == COLUMNS[kind]


def test_jumps_like_a_split_or_a_change_of_unit_are_flagged():
    content = "Date,A,B,C\n2024-01-03,20.4,1.02,60\n2024-01-02,100,1.01,100\n2024-01-01,99,100,70\n"
    found = {(one.subject, one.date.day): one.message for one in check_closes(read("prices", content).frame)}
    assert "5 for 1 split" in found["A", 3] and "pence for pounds" in found["B", 2]
    assert found.keys() == {("A", 3), ("B", 2)}
