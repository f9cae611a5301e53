"""A folder's tables against its securities and against each other."""

import datetime as dt

import pytest

from calculations.errors import InputError
from calculations.tables import ReadOptions, read_folder
from tests.tables.reading import doubts

SECURITIES = """security,currency,exchange,country,ticker,isin,listed
ALVQ,USD,XNYS,US,ALV,XS0000000009,
OLD,USD,XNYS,US,FENZ,,2001-01-01
NEW,USD,XNYS,US,FENZ,,2024-01-31
FOODS,GBX,XLON,GB,DOVK,,
PIPES,CAD,XTSE,CA,DOVK,,
"""
PRICES = "date,security,close\n2024-01-30,ALVQ,100\n2024-01-31,ALVQ,50\n"
ACTIONS = "ex_date,security,type,ratio,amount\n"


@pytest.fixture
def folder(tmp_path):
    def read(options=None, toml="", **files):
        for name, content in ({"securities": SECURITIES, "prices": PRICES} | files).items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "reading.toml").write_text(toml, encoding="utf-8")
        return read_folder(tmp_path, options or ReadOptions())

    return read


def ids(table):
    return table.frame["security"].to_list()


def closes(*names, day="2024-01-31"):
    return "".join(f"{day},{name},1\n" for name in names)


def test_isins_and_tickers_mean_whoever_bore_them_that_day(folder):
    prices = closes("XS0000000009", "FENZ", day="2024-01-30") + closes(
        "ALVQ US Equity", "FENZ", "DOVK.L", "DOVK CN Equity"
    )
    found = folder(prices="date,security,close\n" + prices)["prices"]
    assert ids(found) == ["ALVQ", "OLD", "ALVQ", "NEW", "FOODS", "PIPES"]


def test_an_isin_beside_an_unknown_symbol_finds_the_security(folder):
    assert ids(folder(prices="date,symbol,isin,close\n2024-01-31,ALVERQUAY,XS0000000009,1\n")["prices"]) == ["ALVQ"]


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (closes("DOVK"), "could mean FOODS or PIPES"),
        (closes("ALV"), "two different values of close for ALVQ"),
        (closes("ALVQ.L"), "unknown security 'ALVQ.L'"),
        (closes("STRANGER"), "--unknown leave-out"),
        (closes("PIPSE", "STRANGER"), "unknown security 'PIPSE'"),
        (closes("foods", "STRANGER"), "did you mean 'FOODS'"),
    ],
)
def test_a_name_that_may_be_a_slip_is_refused(folder, added, cause):
    with pytest.raises(InputError, match=cause):
        folder(prices=PRICES + added)


def test_the_strangers_of_a_whole_market_are_left_out_and_counted(folder):
    tables = folder(prices=PRICES + closes("KESQ", "WYRM"), actions=ACTIONS + "2024-01-31,KESQ,split,2,\n")
    assert ids(tables["prices"]) == ["ALVQ", "ALVQ"]
    assert [(one.reason, one.rows) for one in tables["prices"].left_out] == [("of 2 unknown securities", 2)]
    assert tables["actions"].frame.is_empty()
    assert not doubts(tables["prices"]) + doubts(tables["actions"])
    with pytest.raises(InputError, match="KESQ"):
        folder(ReadOptions(unknown="refuse"), prices=PRICES + closes("KESQ", "WYRM"))


@pytest.mark.parametrize(("name", "like"), [("alvq", "ALVQ"), ("FOOD.S", "FOODS")])
def test_a_whole_market_s_stranger_that_is_like_an_id_is_left_out_with_a_doubt(folder, name, like):
    market = closes(name, *(f"S{number}" for number in range(20)), day="2024-02-01")
    prices = folder(prices=PRICES + market)["prices"]
    assert [(one.reason, one.rows) for one in prices.left_out] == [("of 21 unknown securities", 21)]
    assert f"if it means {like}" in doubts(prices)


def test_a_stranger_that_is_quoted_beside_its_like_is_no_doubt(folder):
    market = closes("ALV.Q") + closes(*(f"S{number}" for number in range(20)), day="2024-02-01")
    assert not doubts(folder(prices=PRICES + market)["prices"])


def test_an_unknown_member_never_goes_in_silence(folder):
    members = "date,security\n2024-01-31,ALVQ\n2024-01-31,KESQ\n2024-01-31,WYRM\n"
    with pytest.raises(InputError, match="KESQ"):
        folder(prices=PRICES + closes("KESQ", "WYRM"), members=members)
    assert "KESQ, WYRM" in doubts(folder(toml='[members]\nunknown = "leave-out"', members=members)["members"])


def test_holdings_that_share_a_ticker_are_found_by_their_currency(folder):
    members = "Date,Ticker,Exchange,Market Currency\n2024-01-31,DOVK,London,GBP\n2024-01-31,DOVK,Toronto,CAD\n"
    assert ids(folder(members=members)["members"]) == ["FOODS", "PIPES"]


@pytest.mark.parametrize(
    "prices",
    [
        "date,security,Close (GBP)\n2024-01-31,FOODS,18.462",
        "date,security,close\n2024-01-31,FOODS,£18.462",
        "date,security,close,currency\n2024-01-31,FOODS,1846.2,GBp",
        "date,FOODS (GBP),ALVQ (USD)\n2024-01-31,18.462,",
    ],
)
def test_closes_are_brought_to_the_security_s_unit(folder, prices):
    assert folder(prices=prices)["prices"].frame["close"].to_list() == [1846.2]


def test_closes_in_another_currency_are_refused_unless_it_is_passed_over(folder):
    prices = "date,security,close,currency\n2024-01-31,FOODS,23,USD\n"
    with pytest.raises(InputError, match="given in USD, but it is quoted in GBX"):
        folder(prices=prices)
    assert folder(toml='[prices]\nmap = { currency = "" }', prices=prices)["prices"].frame["close"][0] == 23


WITH_EVENTS = "date,security,close,split,dividend\n2024-01-30,ALV,100,1,0\n2024-01-31,ALV,50,2,1.5\n"


def test_actions_from_every_place_apply_once(folder):
    actions = folder(
        prices=WITH_EVENTS,
        actions=ACTIONS + "2024-01-31,ALVQ,stock_dividend,1,\n2024-01-31,ALVQ,special_dividend,,0.5\n",
        splits="date,security,ratio\n2024-01-31,ALVQ,2\n2024-01-31,NEW,3\n",
        dividends="date,security,amount\n2024-01-31,ALVQ,1\n",
    )["actions"]
    assert actions.frame.select("security", "type", "file", "row").rows() == [
        ("ALVQ", "stock_dividend", "actions.csv", 2),
        ("ALVQ", "special_dividend", "actions.csv", 3),
        ("NEW", "split", "splits.csv", 3),
        ("ALVQ", "cash_dividend", "dividends.csv", 2),
    ]
    assert [part.frame.height for part in actions.parts] == [2, 1, 1, 0]
    assert "other terms" not in doubts(actions)


@pytest.mark.parametrize(
    ("given", "cause", "splits"),
    [
        ("2024-01-31,ALVQ,split,3,", "other terms", [(dt.date(2024, 1, 31), "3")]),
        ("2024-01-30,ALVQ,split,2,", "under 2024-01-30", [(dt.date(2024, 1, 30), "2")]),
        ("2024-01-31,ALVQ,split,2,,Cancelled", "is cancelled in actions.csv", []),
    ],
)
def test_where_two_places_differ_the_actions_table_prevails_with_a_doubt(folder, given, cause, splits):
    actions = folder(prices=WITH_EVENTS, actions=f"{ACTIONS[:-1]},status\n{given}\n")["actions"]
    assert actions.frame.filter(type="split").select("ex_date", "ratio").rows() == splits
    assert cause in doubts(actions)


def test_a_folder_gives_each_file_its_own_options(folder):
    files = {
        "prices": "date,security,Fixing\n01/02/2024,ALVQ,5\n",
        "splits": "date,security,ratio\n2024-01-31,ALVQ,1:2\n",
    }
    with pytest.raises(InputError, match=r"reading\.toml"):
        folder(**files)
    toml = '[prices]\ndate-order = "dmy"\nmap = { close = "Fixing" }\n[splits]\nratio_order = "old:new"\n'
    tables = folder(toml=toml, **files)
    assert tables["prices"].frame.row(0)[:3] == (dt.date(2024, 2, 1), "ALVQ", 5)
    assert (tables["actions"].frame["ratio"][0], tables["actions"].options.ratio_order) == ("2", "old:new")


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("[price]", "did you mean 'prices'"),
        ("[prices]\ndecimals = '.'", "did you mean 'decimal'"),
        ("[prices]\ntable = '2'", "must be a number"),
        ("[prices]\nunknown = 'skip'", "takes 'leave-out' or 'refuse'"),
        ("[prices", "can't be read"),
    ],
)
def test_a_fault_in_a_folder_s_options_is_named(folder, toml, cause):
    with pytest.raises(InputError, match=cause):
        folder(toml=toml)
