"""Works out the currency of interest rates, and whether they are percentages."""

import re

import polars as pl

from calculations.tables.block import Block
from calculations.tables.measures import with_power
from calculations.tables.pairs import is_currency
from calculations.tables.text import distinct
from calculations.tables.units import Unit, split_unit, unit_of

# The short rates of FRED, Bloomberg and the central banks, all of which publish percentages.
_SERIES = {
    "USD": r"DGS3MO|D?TB3(?:MS)?|SOFR(?:90DAYAVG)?|DFF|EFFR|FEDFUNDS|USD3MTD156N|IR3TIB01US\w+|US0003M Index|\^IRX",
    "EUR": r"EUR3MTD156N|IR3TIB01(?:EZ|DE)\w+|EUR003M Index|EURIBOR3MD_?|ECBESTRVOLWGTTRMDMNRT|EU000A2X2A25\.WT|"
    r"(?i:euribor[ _-]?3 ?m(?:onths?)?|3 ?m(?:onths?)?[ _-]euribor)",
    "GBP": r"GBP3MTD156N|IR3TIB01GB\w+|BP0003M Index|IUDSOIA|IUDBEDR",
    "JPY": r"JPY3MTD156N|IR3TIB01JP\w+|JY0003M Index",
    "CHF": r"CHF3MTD156N|IR3TIB01CH\w+|SF0003M Index",
}
_CURRENCY = re.compile(r"([A-Za-z]{3})(?:[ _]3[Mm])?(?: ?%)?")
_PERCENT_TITLE = re.compile(r"(?i)(?<!\d)(?<!\d )(?:[%％]|\bper ?cent|prozent)")
_POINTS_TITLE = re.compile(r"(?i)(?<!\d )\b(?:basis points|basispunkte|bps?)\b")


def series_of(name: str) -> tuple[str, Unit] | None:
    """The currency and unit of the rates that go by this name."""
    for currency, codes in _SERIES.items():
        if re.search(rf"(?<!\w)(?:{codes})(?!\w)", name):
            return currency, Unit(percent=True)
    bare, unit = split_unit(name)
    match = _CURRENCY.fullmatch(bare)
    return (match[1].upper(), Unit(None, unit.power, "%" in name or unit.percent)) if match else None


def is_known_series(name: str) -> bool:
    series = series_of(name)
    return series is not None and is_currency(series[0])


def titled_power(block: Block) -> int:
    """The power of ten that a title gives the rates. A figure such as 5% gives none."""
    titles = " ".join(title for _, title in block.titles)
    return -2 if _PERCENT_TITLE.search(titles) else -4 if _POINTS_TITLE.search(titles) else 0


def with_currencies(cells: pl.DataFrame, power: int) -> pl.DataFrame:
    """Gives codes for series' names, and scales each rate as its name, its `unit` or else `power` says."""
    if "rate" not in cells.columns:
        return cells
    powers = pl.repeat(None, cells.height, dtype=pl.Int32, eager=True)
    for column in (column for column in ("unit", "currency") if column in cells.columns):
        names = cells[column].cast(pl.String)
        if column == "unit":
            units = {name: unit for name in distinct(names) if (unit := unit_of(name))}
        else:
            series = {name: one for name in distinct(names) if (one := series_of(name))}
            units = {name: unit for name, (_, unit) in series.items()}
            cells = cells.with_columns(names.replace({name: currency for name, (currency, _) in series.items()}))
        stated = {
            name: -2 if unit.percent else unit.power for name, unit in units.items() if unit.percent or unit.power
        }
        powers = powers.fill_null(names.replace_strict(stated, default=None, return_dtype=pl.Int32))
    signed = cells["rate"].cast(pl.String).str.contains("[%％]").fill_null(False)
    powers = powers.fill_null(power).set(signed, 0)
    return with_power(cells, "rate", powers) if (powers != 0).any() else cells
