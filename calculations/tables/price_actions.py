"""Reads the actions in a prices file's split and dividend columns. Not every such column lists events."""

import math
from dataclasses import replace
from fractions import Fraction

import polars as pl

from calculations.figures import counted
from calculations.tables import action_rows
from calculations.tables.cleaning import cleaned
from calculations.tables.convert import BESIDE
from calculations.tables.dates import read_dates
from calculations.tables.findings import Findings
from calculations.tables.headers import is_adjusted
from calculations.tables.layout import Layout
from calculations.tables.measures import with_units
from calculations.tables.table import Table

# A smaller split can't be told from a day's move.
_TELLING = math.log(1.25)
_DAYS_AROUND = 3
_CROWD = 10


def actions_in_prices(layout: Layout, prices: pl.DataFrame, mark: str, findings: Findings) -> Table | None:
    """A fault in these columns is a doubt and no refusal, since the closes are sound without them."""
    names = {"date": "ex_date", "dividend": "amount", "split": "ratio"}
    cells = layout.cells.with_columns(date=read_dates(layout.cells, "date", layout.options.date_order, Findings()))
    wanted = (*names, "security", *BESIDE, "row")
    cells = cells.select(name for name in wanted if name in cells.columns).rename(names, strict=False)
    mapping = {names.get(column, column): header for column, header in layout.mapping.items() if column in wanted}
    options = replace(layout.options, decimal=mark, type=None, mapping=None)
    own = Findings(findings.file)
    own.headers = mapping
    # Whatever their headers, the user or a vendor has said what these columns hold.
    meanings = mapping | {"ex_date": "", "amount": "dividend", "ratio": "split"}
    cells = action_rows.as_actions(
        cells.with_columns(pl.col("security").cast(pl.String)), meanings, layout.vendor, options, Findings()
    )
    cells = with_units(
        cells.unique(pl.exclude("row"), keep="first", maintain_order=True), mapping, "actions", options, own
    )
    table, _ = cleaned(replace(layout, cells=cells, mapping=mapping, options=options), "actions", True, own)
    if own.total:
        findings.doubt("action_column", f"its splits and dividends were not read: {replace(own.problems[0], file='')}")
        return None
    beside = [] if table.beside is None else table.beside.columns
    both = table.frame if table.beside is None else table.frame.hstack(table.beside)
    both = _events_only(both, prices, findings)
    if both.is_empty():
        return None
    if layout.vendor.adjusts and "cash_dividend" in both["type"] and not any(map(is_adjusted, layout.spare)):
        cause = (
            "with no adjusted close beside them, yfinance's closes are adjusted for dividends, which then count twice"
        )
        findings.doubt("adjusted_closes", f"{cause}; download them with auto_adjust=False")
    findings.note(f"Its split and dividend columns hold {counted(both.height, 'action')}.")
    return replace(table, frame=both.drop(beside), beside=both.select(beside) if beside else None, in_prices=True)


def _events_only(actions: pl.DataFrame, prices: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    closes = prices.select(pl.col("security").cast(pl.String), "date", "close")
    crowd = closes.group_by("date").len("quoted")
    closes = closes.filter(pl.col("security").is_in(actions["security"].implode())).sort("security", "date")
    closes = closes.with_columns(move=pl.col("close").log().diff().over("security")).with_row_index("day")
    placed = actions.join(closes, left_on=["security", "ex_date"], right_on=["security", "date"], how="left")
    placed = placed.join(crowd, left_on="ex_date", right_on="date", how="left").sort("security", "type", "ex_date")
    standing = (pl.col("day").diff() == 1).over("security", "type", "ratio", "amount")
    common = (pl.col("quoted") >= _CROWD) & (2 * pl.len().over("type", "ex_date") > pl.col("quoted"))
    for type in placed.filter(standing | common)["type"].unique().sort():
        header = findings.headers["split" if type == "split" else "dividend"]
        cause = f"the column {header!r} was not used: it has figures day after day or for most securities at once"
        findings.doubt("action_column", f"{cause}, so it doesn't list events; give those as actions")
        placed = placed.filter(pl.col("type") != type)
    hidden = [
        row["row"] for row in placed.filter(type="split").iter_rows(named=True) if _is_hidden(row, closes, findings)
    ]
    kept = placed.remove(pl.col("row").is_in(hidden) & (pl.col("type") == "split"))
    return actions.join(kept, on=["row", "security", "type"], how="semi", maintain_order="left")


def _is_hidden(split: dict[str, object], closes: pl.DataFrame, findings: Findings) -> bool:
    """Yahoo and others list a split beside closes that they have already divided by it."""
    size = abs(math.log(Fraction(str(split["ratio"]))))
    day = split["day"]
    if not isinstance(day, int) or split["move"] is None or size < _TELLING:
        return False
    near = closes.slice(max(day - _DAYS_AROUND, 0), 2 * _DAYS_AROUND + 1).filter(security=split["security"])
    if (near["move"].abs() > size / 2).any():
        return False
    cause = (
        f"the closes don't move with the split of {split['ratio']} in row {split['row']}, so they are already adjusted "
        "and the split was left out; weights by price or share count need unadjusted closes"
    )
    findings.doubt("adjusted_closes", cause, str(split["security"]), closes["date"][day])
    return True
