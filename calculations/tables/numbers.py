"""Reads numbers as people write them. They stay text until the last step, so that each is rounded only once."""

import re
from collections.abc import Iterable
from decimal import Decimal

import polars as pl

from calculations.tables.findings import Findings, quoted
from calculations.tables.text import BLANKS

NO_VALUE = (*BLANKS, "na", "nan", "null", "none", "nd", ".", "#n/a n/a", "..", "---", "n/d", "－")

# Listed because any three letters would also let a scale such as MIO through.
_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|GBX|GBp|HKD|HUF|IDR|ILA|ILS|INR|ISK|JPY|KRW|KWD|"
    "MXN|MYR|NOK|NZD|PEN|PHP|PLN|QAR|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|VND|ZAC|ZAR|ZAc|ZAr|ILs|KWd|KWF|USd|USc|"
    "USX|EUr|EUX|PKR|NGN|KES|MAD|BDT|LKR|UAH|KZT|BGN|BHD|OMR|JOD"
)
CURRENCY = rf"(?:{_CODES}|(?:US|HK|NZ|NT|AU|CA|[ACRS])?\$|[€£¥₹₩₪₺￥]|zł|Kč|kr\.?|Fr\.|Rs\.?|[円元원₽])"

_LOOKALIKES = dict(zip("０１２３４５６７８９．，％＋－−–’\xa0\u2009\u202f", "0123456789.,%+---'   ", strict=True))
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_PLAIN = r"^-?[0-9]+(?:\.[0-9]+)?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}%?$"
_ROUGHLY_A_NUMBER = re.compile(
    rf"[(+−-]?(?:{CURRENCY} ?)?[.,]?\d[\d.,' \xa0]*(?:[eE][+-]?\d+)? ?(?:[%pKMB)]|{CURRENCY})?"
)
_MARK_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str) -> str:
    thousands = "[, ']" if mark == "." else "[. ']"
    grouped = f"[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+|[1-9][0-9]?(?:{thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}"
    return f"^[+-]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}%?$"


def undecorated(text: pl.Series) -> pl.Series:
    """Without currency signs, and with an accountant's brackets as a minus."""
    if text.str.contains(r"^[0-9.,-]*$").all():
        return text
    return (
        text.str.replace_many(_LOOKALIKES)
        .str.replace(rf"^([(+-]?){CURRENCY} ?", "${1}")
        .str.replace(rf" ?{CURRENCY}(\)?)$", "${1}")
        .str.replace(r"^\((.+)\)$", "-${1}")
        .str.replace(" %", "%", literal=True)
    )


def is_number(text: pl.Series) -> pl.Series:
    return undecorated(text).str.contains(f"{_pattern('.')}|{_pattern(',')}")


def reads_as_number(text: str) -> bool:
    """As `is_number`, roughly, for the few cells that show how a file is laid out."""
    return bool(_ROUGHLY_A_NUMBER.fullmatch(text))


def is_no_value(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells.is_null() | cells.is_nan() if cells.dtype.is_float() else cells.is_null()
    return cells.str.to_lowercase().is_in(NO_VALUE).fill_null(True)


def decimal_mark(
    frame: pl.DataFrame, columns: Iterable[str], stated: str | None, point_is_usual: bool, findings: Findings
) -> str:
    """The mark that most of the file's unmistakable numbers use. `1.234` alone could have either."""
    written = [column for column in columns if frame[column].dtype == pl.String]
    commas = any(frame[column].str.contains("[,，]").any() for column in written)
    if point_is_usual and not commas and stated != ",":
        return "."
    texts = {column: undecorated(frame[column]) for column in written}
    votes = dict.fromkeys(_MARK_NAMES, 0)
    for text in texts.values():
        point = text.str.contains(_pattern("."))
        comma = text.str.contains(_pattern(","))
        votes["."] += int((point & ~comma).sum())
        votes[","] += int((comma & ~point).sum())
    if stated == "," and votes["."] and not commas:
        # One option serves a whole folder, whose other files may be plain.
        findings.note("The numbers have decimal points and no commas, so --decimal was not applied.")
        return "."
    if stated or any(votes.values()):
        return stated or max(votes, key=votes.__getitem__)
    if commas or not point_is_usual:
        _ask_for_mark(frame, texts, findings)
    return "."


def _ask_for_mark(frame: pl.DataFrame, texts: dict[str, pl.Series], findings: Findings) -> None:
    for column, text in texts.items():
        doubtful = frame.filter(text.str.contains(_EITHER_WAY)).head(1)
        if doubtful.height:
            cause = (
                f"{quoted(doubtful[column][0])} is ambiguous: nothing in the file shows whether its mark is for "
                "decimals or thousands; give --decimal . or --decimal ,"
            )
            return findings.add_rows(doubtful, column, cause)
    return None


def number_text(cells: pl.Series, mark: str, *, percent: bool = False) -> pl.Series:
    """Text that float() reads, or null where the cell is no number. `percent` says that the header has the sign."""
    if cells.dtype != pl.String:
        cells = cells.cast(pl.String)
        mark = "."
    if mark == "," or percent:
        return _rewritten(cells, mark, percent)
    # Most cells of most files need no work.
    unusual = (~cells.str.contains(_PLAIN)).arg_true()
    return cells if unusual.is_empty() else cells.clone().scatter(unusual, _rewritten(cells[unusual], mark, percent))


def _rewritten(cells: pl.Series, mark: str, percent: bool) -> pl.Series:
    text = undecorated(cells)
    text = text.set(~text.str.contains(_pattern(mark)).fill_null(True), None)
    hundredths = text.str.ends_with("%") | percent
    text = text.str.replace_all("[, '%+]" if mark == "." else "[. '%+]", "").str.replace(",", ".", literal=True)
    return shifted(text, -2).zip_with(hundredths.fill_null(False), text) if hundredths.any() else text


def shifted(text: pl.Series, power: int | pl.Series) -> pl.Series:
    """Moves the exponent: dividing would round twice, and make 0.060300000000000006 of 6.03%."""
    exponent = text.str.extract("[eE](.+)").cast(pl.Int32).fill_null(0) + power
    return text.str.replace("[eE].+", "") + "e" + exponent.cast(pl.String)


def plain_decimals(text: pl.Series) -> pl.Series:
    """The same numbers with no exponent and no idle zeros."""
    unusual = text.str.contains(r"[eE]|^-?(?:\.|0[0-9])").arg_true()
    if not unusual.is_empty():
        text = text.clone().scatter(unusual, [f"{Decimal(number):f}" for number in text.gather(unusual)])
    return text.str.replace(r"(\.[0-9]*[1-9])0+$|\.0*$", "${1}")


def report_unread(frame: pl.DataFrame, column: str, unread: pl.Series, mark: str, findings: Findings) -> None:
    if not unread.any():
        return
    rows = frame.filter(unread)
    other_mark = is_number(rows[column].cast(pl.String))
    findings.add_cells(rows, column, ~other_mark, "is not a number")
    cause = f"is not a number in a file whose decimal mark is a {_MARK_NAMES[mark]}; correct it or give --decimal"
    findings.add_cells(rows, column, other_mark, cause)
