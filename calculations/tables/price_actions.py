"""Judges the actions in a prices file's split and dividend columns, since not every such column lists events."""

import math
from fractions import Fraction

import polars as pl

from calculations.tables.findings import Findings

# A smaller split can't be told from a day's move.
_TELLING = math.log(1.25)
_DAYS_AROUND = 3
_CROWD = 10


def events_only(actions: pl.DataFrame, prices: pl.DataFrame, findings: Findings) -> pl.DataFrame:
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
