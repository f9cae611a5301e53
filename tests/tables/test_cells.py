import polars as pl
import pytest

from calculations.tables.text import distinct
from tests.tables.reading import notes, places, read, refused, rows


def closes(*cells, separator=";"):
    lines = [f"2024-01-{day:02}{separator}A{separator}{cell}" for day, cell in enumerate(cells, 1)]
    return "\n".join([separator.join(["date", "security", "close"]), *lines])


def dates(*cells):
    return "date,security,close\n" + "".join(f'"{cell}",A{number},1\n' for number, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cell",
    ["1,234.5", "1.234,5", "1234,5", "1 234,5", "1\xa0234,5", "1'234.5", "$1,234.50", "1.234,50 €", "USD 1234.5"],
)
def test_numbers_are_read_as_people_write_them(cell):
    assert read("prices", closes(cell)).frame["close"][0] == 1234.5


@pytest.mark.parametrize(
    "cell", ["0", "-1", "(1.5)", "inf", "1e999", "NaN", "", "n/a", "1,23,4", "12 MIO", "5%", "10²"]
)
def test_a_close_must_be_a_number_above_zero(cell):
    assert places(refused("prices", closes("1.5", cell))) == [(3, "close")]


def test_a_mark_that_could_be_either_needs_an_answer():
    assert "--decimal" in str(refused("prices", closes("1.234")))
    assert "--decimal" in str(refused("prices", closes('"1,234"', separator=",")))
    assert rows("prices", closes("1.234"), decimal=",") == ["2024-01-01,A,1234"]
    assert rows("prices", closes("1.234"), decimal=".") == ["2024-01-01,A,1.234"]


def test_other_numbers_settle_the_mark():
    assert read("prices", closes("1.234", "999,5")).frame["close"].to_list() == [1234, 999.5]


def test_a_number_with_the_other_mark_is_reported():
    assert places(refused("prices", closes("1.5", "2,5", "3.5"))) == [(3, "close")]


def test_a_percentage_is_rounded_only_once():
    assert rows("rates", "date,currency,rate\n2024-01-31,EUR,-6.03%\n") == ["2024-01-31,EUR,-0.0603"]
    assert rows("countries", "country,market,Withholding (%)\nde,Developed,26.375\n") == ["DE,developed,0.26375"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024/1/31", "20240131", "31/01/2024", "1/31/2024", "31.01.24", "31-Jan-24", "Jan 31, 2024", "45322"),
        *("31 January 2024", "Wed, 31st Jan 2024", "31. Januar 2024", "2024年1月31日", "1/31/2024 4:00 PM"),
        *("2024-01-31 00:00:00+09:00", "2024-01-31T23:30:00-05:00"),
    ],
)
def test_dates_are_read_in_their_usual_spellings(cell):
    assert rows("prices", dates(cell)) == ["2024-01-31,A0,1"]


def test_a_two_digit_year_at_the_end_is_not_taken_for_a_day():
    assert rows("prices", dates("31-01-24")) == ["2024-01-31,A0,1"]


@pytest.mark.parametrize("cell", ["01/03/2024", "01-03-2024"])
def test_dates_that_could_be_either_way_round_need_an_answer(cell):
    assert "--date-order" in str(refused("prices", dates(cell)))
    assert rows("prices", dates(cell), date_order="dmy") == ["2024-03-01,A0,1"]
    assert rows("prices", dates(cell), date_order="mdy") == ["2024-01-03,A0,1"]


def test_other_dates_settle_the_order():
    table = read("prices", dates("01/03/2024", "01/13/2024"))
    assert str(table.frame["date"][0]) == "2024-01-03"
    assert "month first" in notes(table)


def test_a_date_in_the_other_order_is_reported():
    assert places(refused("prices", dates("13/01/2024", "01/14/2024", "15/01/2024"))) == [(3, "date")]


def test_codes_are_upper_cased_but_pence_stay_pence():
    content = "security,currency,exchange,country\nNA,GBp,xlon,na\n0005,ZAc,XJSE,ZA\n7203,gbp,XLON,GB\n"
    assert rows("securities", content) == [
        "NA,GBX,XLON,NA,NA,common",
        "0005,ZAC,XJSE,ZA,0005,common",
        "7203,GBP,XLON,GB,7203,common",
    ]


def test_research_fields_get_one_spelling():
    content = (
        "Date;Ticker;Free Float;MarketCap;Coal?;SIC code;Segment;Yield (%)\n"
        "2024-01-31;A;60 %;1.500.000,00;Yes;0005; Online retail ;2,5\n"
        "2024-01-31;B;n/a;2E+6;no;7203;;\n"
    )
    frame = read("research", content).frame
    assert frame.columns[2:] == ["free_float", "market_cap", "coal", "sic_code", "segment", "yield", "row"]
    assert [row[2:-1] for row in frame.rows()] == [
        ("0.6", "1500000", "true", "0005", "Online retail", "0.025"),
        (None, "2000000", "false", "7203", None, None),
    ]


def test_a_word_among_a_field_s_numbers_is_kept_and_noted():
    table = read("research", "date,security,size\n2024-01-31,A,1\n2024-01-31,B,big\n")
    assert table.frame["size"].to_list() == ["1", "big"]
    assert "'big' in row 3" in notes(table)


def test_a_spreadsheet_error_in_research_is_reported():
    assert places(refused("research", "date,security,size\n2024-01-31,A,#DIV/0!\n")) == [(2, "size")]


def test_the_distinct_ids_of_a_long_column_are_those_that_its_rows_still_have():
    ids = pl.Series(["GONE", "FIRST", None, *["USUAL"] * 300_000, "LAST"], dtype=pl.Categorical)
    assert sorted(distinct(ids[1:])) == ["FIRST", "LAST", "USUAL"]
    assert distinct(ids[2:3]).is_empty()
