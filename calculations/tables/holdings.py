"""What a fund's holdings file needs before it can serve as a composition."""

import re

import polars as pl

from calculations.figures import counted
from calculations.tables.block import Block
from calculations.tables.dates import looks_like_date
from calculations.tables.findings import Findings, listing
from calculations.tables.numbers import is_no_value, number_text

_AS_OF = re.compile(r"(?:\bas (?:of|at|on)|^(?:holdings |effective )?date|^stand|\bper)\b[: ]*(.+)", re.IGNORECASE)
_NOT_STOCK = (
    r"(?i)\b(?:cash|futures?|money market|derivatives?|fx|forwards?|swaps?|options?|bonds?|fixed income|currency|"
    r"collateral|treasury|geldmarkt|barmittel)\b"
)
# CASH alone is a bank's ticker.
_CASH_ID = r"(?i)^(?:cash[_ -][a-z]{3}|[a-z]{3}[_ -]cash|[-$]cash-?|cash ?(?:&|and) ?other.*)$"

# Rounding, and the cash that is left out, keep a whole fund's weights from adding up exactly.
_WHOLE = (0.8, 1.1)


def title_date(block: Block) -> tuple[int, str] | None:
    """The row and spelling of the as-of date above the header, if there is just one."""
    dates = {}
    for row, title in block.titles:
        if match := _AS_OF.search(title):
            words = match[1].split()
            starts = (" ".join(words[:count]).strip(".,;()") for count in (3, 2, 1))
            if date := next(filter(looks_like_date, starts), None):
                dates[date] = row
    return next((row, date) for date, row in dates.items()) if len(dates) == 1 else None


def held_stocks(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    other = pl.col("security").cast(pl.String).str.contains(_CASH_ID)
    if "asset_class" in frame.columns:
        other |= pl.col("asset_class").cast(pl.String).str.contains(_NOT_STOCK)
    frame = _leave_out(frame, other, "of cash, futures and other holdings that are not stocks", findings)
    if frame.schema.get("weight") != pl.String or is_no_value(frame["weight"]).all():
        return frame
    # In accounts a dash is nil, whereas an empty cell may be an oversight.
    return _leave_out(frame, pl.col("weight").str.contains("^[-–—]+$"), "with a dash for a weight", findings)


def _leave_out(frame: pl.DataFrame, unwanted: pl.Expr, which: str, findings: Findings) -> pl.DataFrame:
    rows = [f"{name or 'no id'} (row {row})" for name, row in frame.filter(unwanted).select("security", "row").rows()]
    if rows:
        findings.note(f"Left out {counted(len(rows), 'row')} {which}: {listing(rows, shown=20)}.")
    return frame.remove(unwanted)


def weights_as_fractions(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Funds write percentages with no sign, which shows in their sum."""
    weight = pl.col("weight")
    sums = frame.drop_nulls(["date", "weight"]).group_by("date").agg(weight.sum(), pl.col("row").min()).sort("row")
    if sums.height and (sums["weight"] / 100).is_between(*_WHOLE).all():
        findings.note("The weights add up to about 100, so they were read as percentages.")
        return frame.with_columns(number_text(frame["weight"], ".", percent=True).cast(pl.Float64).alias("weight"))
    findings.add_rows(
        sums.filter(weight > _WHOLE[1]),
        "weight",
        lambda row: (
            f"the weights of {row['date']} add up to {row['weight']:.6g}; write fractions that add up to 1, "
            "or put % in the header if they are percentages"
        ),
    )
    return frame
