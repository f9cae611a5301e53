import datetime as dt
import gzip
import hashlib
import io
import zipfile
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from calculations.errors import InputError
from calculations.tables import COLUMNS, limits, read_table, to_csv
from tests.tables.reading import notes, places, read, refused, rows

PRICES = "date,security,close\n2024-01-31,NA,1234.5\n2024-02-01,0005,7\n"
CLEAN = PRICES.splitlines()[1:]
SECURITY = "security,currency,exchange,country,name\nA,EUR,XPAR,FR,{}\n"


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(cells):
                for position, cell in enumerate(row):
                    if cell == "#REF!":
                        sheet.write_formula(number, position, "=A1", None, cell)
                    else:
                        sheet.write(number, position, cell)
    return content.getvalue()


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PRICES.replace(",", ";"),
        PRICES.replace(",", "\t"),
        PRICES.replace(",", "|"),
        PRICES.replace(",", " , "),
        PRICES.replace("\n", "\r\n"),
        PRICES.replace("\n", "\r"),
        PRICES.replace("\n", ",\n"),
        PRICES.replace("\n", "\n\n,,\n"),
        PRICES.replace("0005", '"=""0005"""'),
        PRICES.replace(",NA,", ', "NA" ,'),
        PRICES.upper(),
        PRICES.replace("date,security,close", "Trade Date,Symbol,Closing Price (USD)"),
        "sep=;\n" + PRICES.replace(",", ";"),
        "Closing prices\nDate:,2024-02-02\n\n" + PRICES,
        PRICES + "Total,,1241.5\n\nSource: the exchange, as of today\nAll rights are reserved\n",
        PRICES + "date,security,close\n",
        PRICES.encode("utf-8-sig"),
        PRICES.encode("utf-16"),
        PRICES.encode("utf-16-be"),
        gzip.compress(PRICES.encode()),
    ],
    ids=lambda content: "",
)
def test_a_file_saved_another_way_gives_the_clean_result(content):
    assert rows("prices", content) == CLEAN


def test_a_table_has_every_column_and_says_where_it_came_from(tmp_path):
    (path := tmp_path / "closes [1].csv").write_text(PRICES.replace("close", "Last"))
    table = read_table(path, "prices")
    assert dict(table.frame.schema) == {**COLUMNS["prices"], "security": pl.Categorical(), "row": pl.UInt32}
    assert (table.name, table.sha256) == ("closes [1].csv", hashlib.sha256(path.read_bytes()).hexdigest())
    assert table.mapping == {"date": "date", "security": "security", "close": "Last"}


@pytest.mark.parametrize(("title", "expected"), [("", [3, 5]), ("Closes\n\n", [5, 7]), ('\n"Closes"\n', [5, 7])])
def test_rows_are_numbered_as_an_editor_shows_them(title, expected):
    assert read("prices", title + PRICES.replace("\n", "\n\n")).frame["row"].to_list() == expected


@pytest.mark.parametrize("last", ["2024-02-30,A,1", "2024-02-02,A", "2024-02-0", "soon,A,1"])
def test_a_damaged_last_row_is_not_taken_for_a_footer(last):
    assert {row for row, _ in places(refused("prices", PRICES + last))} == {4}


def test_data_above_the_header_is_not_taken_for_a_title():
    assert places(refused("prices", "2024-01-30,NA,5\n" + PRICES)) == [(1, "")]


def test_an_unquoted_thousands_comma_does_not_shift_the_cells():
    assert "row 2: the row has more cells" in str(refused("prices", PRICES.replace("1234.5", "1,234.5")))


def test_an_unclosed_quote_does_not_swallow_later_rows():
    assert places(refused("securities", SECURITY.format('"Open') + "B,EUR,XPAR,FR,Next\n")) == [(2, "")]


def test_western_text_in_a_windows_code_page_is_read_with_a_note():
    table = read("securities", SECURITY.format("Société Fictive").encode("cp1252"))
    assert table.frame["name"][0] == "Société Fictive"
    assert "Windows-1252" in notes(table)


@pytest.mark.parametrize(("name", "encoding"), [("Пример", "cp1251"), ("架空商事", "cp932"), ("Łódź", "cp1250")])
def test_other_code_pages_must_be_named(name, encoding):
    content = SECURITY.format(name).encode(encoding)
    assert "--encoding" in str(refused("securities", content))
    assert read("securities", content, encoding=encoding).frame["name"][0] == name


def test_a_workbook_keeps_ids_every_digit_and_row_numbers():
    day = dt.date(2024, 1, 31)
    cells = [[], [None, "Closes"], [None, "Date", "Ticker", "Close"]]
    cells += [[None, day, 7203, 0.1234567890123456], [None, day, "0005", 1.234], [None, day, "NA", 1e-12]]
    table = read("prices", workbook(Notes=[["Read me"]], Data=cells))
    expected = [("7203", 0.1234567890123456, 4), ("0005", 1.234, 5), ("NA", 1e-12, 6)]
    assert table.frame.select("security", "close", "row").rows() == expected


def test_a_workbook_may_mix_real_numbers_with_typed_decimal_commas():
    cells = [["date", "security", "close"], ["2024-01-31", "A", 1.234], ["2024-01-31", "B", "2,5"]]
    assert rows("prices", workbook(Data=cells), decimal=",") == ["2024-01-31,A,1.234", "2024-01-31,B,2.5"]


def test_a_broken_formula_is_not_taken_for_an_empty_cell():
    cells = [[], [None, "ex_date", "security", "type", "price"], [None, "2024-01-31", "A", "delisting", "#REF!"]]
    assert places(refused("actions", workbook(Data=cells))) == [(3, "price")]


def test_two_likely_sheets_need_a_choice():
    header = ["date", "security", "close"]
    content = workbook(Old=[header, ["2024-01-31", "A", 1]], New=[header, ["2024-01-31", "A", 2]])
    assert "--sheet" in str(refused("prices", content))
    assert "Old, New" in str(refused("prices", content, sheet="Newer"))
    assert rows("prices", content, sheet="new") == ["2024-01-31,A,2"]


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", "x")
    assert "limit" in str(refused("prices", content.getvalue()))


def test_parquet_gives_local_dates_text_ids_and_the_digits_that_were_meant():
    frame = pl.DataFrame(
        {
            "Date": pl.Series([dt.datetime(2024, 1, 31)]).dt.replace_time_zone("Asia/Tokyo"),
            "security": [7203],
            "close": pl.Series([10.1], dtype=pl.Float32),
            "volume": [Decimal("100.00")],
        }
    )
    assert rows("prices", parquet(frame)) == ["2024-01-31,7203,10.1,100"]


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("securities", "security,currency,exchange,country,listed\n7203,JPY,XTKS,JP,2001-01-01\n7204,JPY,XTKS,JP,\n"),
        ("actions", "ex_date,security,type,ratio,amount\n2024-01-31,A,split,1.125,\n2024-01-31,A,cash_dividend,,2\n"),
        ("research", "date,security,size,listed,pool\n2024-01-31,A,1.125,true,core\n2024-01-31,B,,false,\n"),
        ("members", "date,security,weight\n2024-01-31,A,40\n2024-01-31,B,60\n"),
        ("rounds", "date,investee,investor,kind,lead\n2024-01-31,V,C,round,true\n"),
        ("prices", "date,A,B\n2024-01-31,1.125,\n2024-02-01,2,3\n"),
    ],
)
def test_typed_formats_give_the_same_table_as_csv(kind, content):
    frame = pl.read_csv(content.encode(), try_parse_dates=True)
    expected = to_csv(read(kind, content))
    assert to_csv(read(kind, parquet(frame))) == expected
    assert to_csv(read(kind, workbook(Data=[frame.columns, *frame.rows()]))) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        pytest.param(gzip.compress(PRICES.encode(), mtime=0)[:-12], "cut short", id="gzip cut short"),
        (b"\xd0\xcf\x11\xe0", "old-style"),
        (b"<!DOCTYPE html>", "web page"),
        (b"2024-01-31,A,1\n", "no header row"),
    ],
)
def test_a_file_that_holds_no_table_says_why(content, cause):
    assert cause in str(refused("prices", content))


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="can't be read"):
        read_table(tmp_path / "prices.csv", "prices")


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 10, PRICES),
        ("MAX_BYTES", 1000, gzip.compress(b"\n" * 2000)),
        ("MAX_ROWS", 1, PRICES),
        ("MAX_COLUMNS", 2, PRICES.replace(",", ";")),
        ("MAX_WORKBOOK_BYTES", 1000, workbook(Data=[["date"]])),
    ],
    ids=["size", "unpacked size", "rows", "columns", "unpacked workbook"],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert f"limit of {value:,}" in str(refused("prices", content))


def archive(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, text in files.items():
            packed.writestr(name.replace("_", "."), text)
    return content.getvalue()


def test_an_archive_gives_its_one_data_file_or_asks_which():
    assert rows("prices", archive(readme_txt="Hello", closes_csv=PRICES)) == CLEAN
    assert rows("prices", archive(prices_csv=PRICES, fx_csv="date")) == CLEAN
    two = archive(old_csv="date", new_xlsx=workbook(Data=[line.split(",") for line in PRICES.splitlines()]))
    assert "--sheet" in str(refused("prices", two))
    assert rows("prices", two, sheet="new.xlsx") == CLEAN


@pytest.mark.parametrize(
    ("page", "row", "cell"),
    [
        ("<html><body><table>{}</table>", "<tr>{}</tr>", "<td><b>{}</b></td>"),
        (
            '<?xml version="1.0"?><ss:Workbook><ss:Worksheet ss:Name="R&D"><ss:Table>{}</ss:Table></ss:Worksheet>',
            "<ss:Row>{}</ss:Row>",
            '<ss:Cell>\n<ss:Data ss:Type="String">{}</ss:Data></ss:Cell>',
        ),
    ],
)
def test_markup_that_is_sent_as_a_workbook_is_read(page, row, cell):
    lines = (row.format("".join(map(cell.format, line.split(",")))) for line in PRICES.splitlines())
    assert rows("prices", page.format("".join(lines))) == CLEAN


def test_a_code_page_s_name_covers_the_wider_one_that_windows_writes():
    assert (
        read("securities", SECURITY.format("㈱架空").encode("cp932"), encoding="shift_jis").frame["name"][0] == "㈱架空"
    )
