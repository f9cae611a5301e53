"""What a fund's holdings file needs before it can serve as a composition.

Cash, futures and rows with a dash or `<0.01%` for a weight are left out, and a holding without an id is a doubt. An
unknown header is the weights if it has a word for them, or is a percentage that adds up to 100; another column that
adds up to 1 or 100 is a doubt. Of two tables of holdings the first is read.
"""

import re
from collections.abc import Sequence

import polars as pl

from calculations.tables.block import Block
from calculations.tables.dates import is_written_date, looks_like_date
from calculations.tables.findings import Findings, listing
from calculations.tables.numbers import is_no_value, number_text
from calculations.tables.pairs import is_currency
from calculations.tables.table import ReadOptions
from calculations.tables.text import as_text, distinct

_AS_OF = re.compile(
    r"(?:\bas (?:of|at|on)|^(?:holdings |effective )?date|^stand|\bper|\bdo dia|\bvom)\b[: ]*(.+)", re.IGNORECASE
)
_NOT_STOCK = (
    r"(?i)\b(?:cash|futures?|money market|derivatives?|fx|forwards?|swaps?|options?|bonds?|fixed income|currency|"
    r"collateral|treasury|geldmarkt|barmittel)\b"
)
# CASH alone is a bank's ticker.
_CASH_ID = r"(?i)^(?:cash[_ -][a-z]{3}|[a-z]{3}[_ -]cash|[-$]cash-?|cash ?(?:&|and) ?other.*)$"

# A whole name that no company has, and words that show what a row without an id is.
_CASH_NAME = (
    r"(?i)^(?:[a-z]{3} )?(?:cash(?: (?:&|and) (?:other|cash equiv|equiv).*| [a-z]{3}| collateral.*| component)?|"
    r"(?:net )?other (?:net )?assets.*|"
    r"net (?:current|cash).*|us dollars?|barmittel|liquidités|liquidez|现金|現金|현금)$"
)
_CASH_WORDS = _NOT_STOCK + r"|\b(?:dollars?|euros?|pounds?|sterling|yen|francs?|margin|payables?|receivables?|other)\b"
_LEAVING = r"(?i)^(?:delet|remov|drop|exclu|exit|out$|leave)"
# By which to tell apart two holdings of one ticker.
_QUALIFIERS = ("isin", "exchange", "location", "listing_currency", "name")

# Rounding, and the cash that is left out, keep a whole fund's weights from adding up exactly.
_DASH = "^[-–—]+$"
_WHOLE = (0.8, 1.1)


def title_date(block: Block) -> tuple[int, str] | None:
    """The row and spelling of the as-of date above the header, if there is just one."""
    dates = {}
    for row, title in block.titles:
        if (match := _AS_OF.search(title)) and (date := next(filter(looks_like_date, _starts(match[1])), None)):
            dates[date] = row
    if not dates:  # or a title that starts with it
        firsts = {next(filter(is_written_date, _starts(title)), ""): row for row, title in block.titles}
        dates = {date: row for date, row in firsts.items() if date}
    return next((row, date) for date, row in dates.items()) if len(dates) == 1 else None


def _starts(title: str) -> list[str]:
    words = title.replace("日", "日 ").split()
    return [" ".join(words[:count]).strip(".,;()") for count in (3, 2, 1)]


def held_stocks(frame: pl.DataFrame, spare: Sequence[str], options: ReadOptions, findings: Findings) -> pl.DataFrame:
    """`spare` are the headers that are not read, by which a fund's file shows."""
    frame = frame.with_columns(
        as_text(frame[column]) for column in ("security", *_QUALIFIERS) if column in frame.columns
    )
    if "change" in frame.columns:
        leaving = frame["change"].cast(pl.String).str.contains(_LEAVING).fill_null(False)
        cause = "shows a list of changes, but each date needs all its members; if it has those, give --map change="
        findings.add_cells(frame.filter(leaving).head(1), "change", leaving.filter(leaving).head(1), cause)
    if "list" in frame.columns and frame["security"].equals(as_text(frame["list"])):
        ids = pl.col("security").str.extract_all(r"""[^,;\[\]'" ][^,;\[\]'"]*""")
        frame = frame.with_columns(ids).explode("security")
    frame = findings.leave_out(frame, _is_not_stock(frame), "of cash, futures and other holdings that are not stocks")
    if (
        "shares" not in frame.columns
        and frame.schema.get("weight") == pl.String
        and not is_no_value(frame["weight"]).all()
    ):
        # In accounts a dash is nil, whereas an empty cell may be an oversight.
        frame = findings.leave_out(frame, pl.col("weight").str.contains(_DASH), "with a dash for a weight")
        frame = findings.leave_out(frame, pl.col("weight").str.starts_with("<"), "with a weight too small to be given")
    elif "shares" in frame.columns:
        sizes = [name for name in ("shares", "weight") if name in frame.columns]
        is_nil = pl.all_horizontal(pl.col(sizes).cast(pl.String).str.contains(_DASH))
        frame = findings.leave_out(frame, is_nil, f"with a dash for {' and '.join(sizes)}")
    of_fund = "asset_class" in frame.columns or any("value" in header.lower() for header in spare)
    return _told_apart(_with_ids(frame, of_fund, options, findings), findings)


def _is_not_stock(frame: pl.DataFrame) -> pl.Expr:
    security = pl.col("security")
    other = security.str.contains(_CASH_ID).fill_null(False)
    if "asset_class" in frame.columns:
        other |= pl.col("asset_class").cast(pl.String).str.contains(_NOT_STOCK)
    if "name" in frame.columns:
        no_stock = security.is_null() | security.is_in(
            [code for code in distinct(frame["security"]) if is_currency(code)]
        )
        worded = pl.col("name").str.contains(_CASH_WORDS) & (
            security.is_null() | pl.col("name").str.contains("(?i)cash")
        )
        other |= pl.col("name").str.contains(_CASH_NAME) | (no_stock & worded)
    return other


def _with_ids(frame: pl.DataFrame, of_fund: bool, options: ReadOptions, findings: Findings) -> pl.DataFrame:
    """Funds hold unlisted and written-off shares, which have no ticker."""
    if "isin" in frame.columns:
        frame = frame.with_columns(pl.col("security").fill_null(pl.col("isin")))
    nameless = pl.col("security").is_null()
    if "weight" in frame.columns:
        nil = pl.col("weight").cast(pl.String).str.contains(r"^-?0*[.,]?0* ?%?$")
        frame = findings.leave_out(frame, nameless & nil, "with no id and no weight")
    if of_fund and not options.unknown and (rows := frame.filter(nameless)["row"].to_list()):
        findings.doubt("unknown_securities", f"holdings with a weight but no id were left out: row {listing(rows)}")
    if options.unknown == "leave-out" or (of_fund and not options.unknown):
        return findings.leave_out(frame, nameless, "with no id")
    findings.add_rows(frame.filter(nameless), "security", "the security is missing; give it, or --unknown leave-out")
    return frame.remove(nameless)


def _told_apart(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Companies on different exchanges can share a ticker. Each gets its ISIN, or its exchange after the ticker."""
    same = [column for column in ("date", "security", "variant") if column in frame.columns]
    ticker = frame["security"]
    for column in (column for column in _QUALIFIERS if column in frame.columns):
        mark = pl.col(column)
        apart = (pl.len() > 1).over(same) & ((mark.n_unique() == pl.len()) & mark.is_not_null().all()).over(same)
        own = mark if column == "isin" else pl.format("{} ({})", "security", mark)
        frame = frame.with_columns(security=pl.when(apart).then(own).otherwise("security"))
    changed = frame["security"] != ticker
    if not changed.any():
        return frame
    findings.note(
        "Holdings that share a ticker were "
        f"told apart: {listing(frame['security'].filter(changed).unique(maintain_order=True))}."
    )
    return frame.with_columns(ticker=ticker.set(~changed, None))


def weights_as_fractions(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Funds write percentages with no sign, which shows in their sum."""
    weight = pl.col("weight")
    whole = [column for column in ("date", "variant") if column in frame.columns]
    sums = frame.drop_nulls(["date", "weight"]).group_by(whole).agg(weight.sum(), pl.col("row").min()).sort("row")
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
