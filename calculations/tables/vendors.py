"""Layouts that are known by their headers, and that settle what the headers alone leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

from calculations.tables.headers import bare_key
from calculations.tables.table import NO_OPTIONS, ReadOptions
from calculations.tables.text import plain_key


@dataclass(frozen=True)
class Vendor:
    kinds: str
    signs: str  # the headers that a file must have
    says: str  # what follows from the layout, for a note
    columns: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = NO_OPTIONS
    volume_power: int = 0
    signed_closes: bool = False
    # How its split column differs from shares after per share before.
    split_inverted: bool = False
    split_less_one: bool = False
    adjusts: bool = False  # its closes are adjusted for dividends unless adjusted ones stand beside them
    power_column: str = ""  # of FX rates: the power of ten of the base's units


_NEW_FIRST = ReadOptions(ratio_order="new:old")
_CRSP = "CRSP's layout: the id is the PERMNO, and a negative price is the midpoint of a day without trades"
_BARS = {"date": "t", "close": "c", "volume": "v"}

_VENDORS = (
    # FACPR counts a spin-off too, which DIVAMT already has; FACSHR doesn't.
    Vendor(
        "prices actions",
        "permno facshr",
        _CRSP,
        {"security": "permno", "split": "facshr", "ratio": "facshr"},
        signed_closes=True,
        split_less_one=True,
    ),
    Vendor(
        "prices actions",
        "permno facpr",
        _CRSP,
        {"security": "permno", "split": "facpr", "ratio": "facpr"},
        signed_closes=True,
        split_less_one=True,
    ),
    Vendor("prices", "permno prc", _CRSP, {"security": "permno"}, signed_closes=True),
    Vendor("prices", "permno dlyprc", _CRSP, {"security": "permno"}, signed_closes=True),
    # Round lots and odd lots share an ISIN.
    Vendor("prices", "rptdt tckrsymb sgmtnm lastpric", "B3's layout: the id is the symbol", {"security": "tckrsymb"}),
    Vendor("prices", "ts_code trade_date vol", "Tushare's layout: volumes are in lots of 100", volume_power=2),
    Vendor(
        "prices actions",
        "code adjustmentfactor",
        "J-Quants' layout: the adjustment factor is shares before per share after",
        {"split": "adjustmentfactor", "ratio": "adjustmentfactor"},
        split_inverted=True,
    ),
    Vendor("prices", "o h l c t", "Polygon's layout: t is the time, c the close and v the volume", _BARS),
    Vendor(
        "prices actions",
        "stocksplits",
        "Yahoo's layout: a split of 2:1 gives two shares for one",
        options=_NEW_FIRST,
        adjusts=True,
    ),
    Vendor(
        "prices actions",
        "分割比率",
        "Japan's layout: a split of 1:2 gives two shares for one",
        options=ReadOptions(ratio_order="old:new"),
    ),
    Vendor(
        "actions",
        "declarationdate recorddate paymentdate value unadjustedvalue",
        "EODHD's layout: the dividend is the unadjusted value",
        {"amount": "unadjustedvalue"},
        ReadOptions(type="cash_dividend"),
    ),
    Vendor(
        "rates",
        "effectivedate ratetype rate 99thpercentile",
        "the New York Fed's layout: rates are those of the US dollar",
        options=ReadOptions(currency="USD"),
    ),
    Vendor(
        "rates",
        "date 1mo 3mo 6mo 1yr 10yr",
        "the US Treasury's layout: the 3-month yield of the US dollar, in percent",
        options=ReadOptions(currency="USD", percent=True),
    ),
    Vendor("rates", "key time_period obs_value", "the ECB's layout: the key names the series", {"currency": "key"}),
    Vendor(
        "fx",
        "base_cur quote_cur unit_mult",
        "Norges Bank's layout: UNIT_MULT counts the base's units",
        {"base": "base_cur", "quote": "quote_cur"},
        power_column="unit_mult",
    ),
    Vendor(
        "fx",
        "freq ref_area currency collection obs_value",
        "the BIS's layout: rates are per US dollar",
        options=ReadOptions(base="USD"),
    ),
    Vendor(
        "fx",
        "country currency amount code rate",
        "the Czech National Bank's layout: rates are in crowns",
        {"quote": "code"},
        ReadOptions(quote="CZK"),
    ),
    Vendor(
        "fx",
        "země měna množství kód kurz",
        "the Czech National Bank's layout: rates are in crowns",
        {"quote": "kód", "units": "množství"},
        ReadOptions(quote="CZK", decimal=","),
    ),
    Vendor(
        "fx",
        "data 1usd 1eur nrtabeli",
        "the National Bank of Poland's layout: rates are in złoty",
        options=ReadOptions(quote="PLN"),
    ),
)
NO_VENDOR = Vendor("", "", "")


def vendor_of(headers: Sequence[str], kind: str) -> Vendor:
    keys = set(map(bare_key, headers))
    # In capitals, Polygon's letters would be tickers.
    keys -= {header.lower() for header in headers if len(header) == 1 and header.lower() not in headers}
    known = (one for one in _VENDORS if kind in one.kinds.split() and keys >= set(map(plain_key, one.signs.split())))
    return next(known, NO_VENDOR)


def header_for(key: str, headers: Sequence[str]) -> str | None:
    return key if key in headers else next((one for one in headers if bare_key(one) == plain_key(key)), None)


def with_defaults(options: ReadOptions, vendor: Vendor, headers: Sequence[str], columns: Sequence[str]) -> ReadOptions:
    """The user's answers come first."""
    if vendor is NO_VENDOR:
        return options
    mapping = {
        column: header
        for column, key in vendor.columns.items()
        if column in columns and (header := header_for(key, headers))
    }
    if vendor.columns is _BARS and "T" in headers:
        mapping["security"] = "T"
    answers = {one.name: getattr(options, one.name) or getattr(vendor.options, one.name) for one in fields(options)}
    return replace(ReadOptions(**answers), mapping=mapping | dict(options.mapping or {}))
