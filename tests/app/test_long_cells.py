import fastexcel
import pytest

from indexadmin.core.downloads import xlsx_download


def sheets(*rows):
    book = fastexcel.read_excel(b"".join(xlsx_download(rows, "name").streaming_content))
    return {name: book.load_sheet(name, header_row=None).to_polars().rows() for name in book.sheet_names}


@pytest.mark.parametrize("text", ["=" + "0123456789" * 3276 + "1234567", "😀" * 16_384], ids=["letters", "pairs"])
def test_a_text_too_long_for_a_cell_keeps_its_row_and_is_given_whole_on_another_sheet(text):
    found = sheets(["a", "b", "c"], ["before", text, "after"], [text[::-1], "next", "row"])
    _, (before, cut, after), last = found["Sheet1"]
    assert (before, after, last[1:]) == ("before", "after", ("next", "row"))
    assert cut.startswith(f"[Too long for a cell: the whole is in row 1 of the sheet Long texts] {text[:100]}")
    whole = {place: "".join(pieces) for place, *pieces in found["Long texts"]}
    assert whole == {"Sheet1!B2": text, "Sheet1!A3": text[::-1]}


def test_the_longest_text_that_fits_is_left_alone():
    assert sheets(["x" * 32_767, "after"]) == {"Sheet1": [("x" * 32_767, "after")]}
