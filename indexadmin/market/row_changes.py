"""Stored rows beside those that would stand for them, for whoever signs."""

from datetime import date

import polars as pl

from calculations.archive.inputs import ALWAYS, STORED
from indexadmin.core.tables import Column, Table
from indexadmin.market.known import current
from indexadmin.market.models import Security
from indexadmin.signatures.kinds import Line

MOST_LINES = 50
_MOST_ROWS = 20_000
_WITHIN_A_SET = {"members": ("security",), "holdings": ("variant", "security")}


def lines_of_rows(kind: str, before: pl.DataFrame, after: pl.DataFrame, named: pl.DataFrame) -> list[Line]:
    """For the first keys of `named`. Where one row stands for another, only the values that differ."""
    keys = list(STORED[kind].keys)
    values = [name for name in STORED[kind].columns if name not in keys]
    distinct = named.select(keys).unique(maintain_order=True)
    chosen = distinct.head(MOST_LINES)
    before, after = (one.join(chosen, on=keys, how="semi", nulls_equal=True) for one in (before, after))
    lines = []
    for key in chosen.iter_slices(1):
        old, new = (one.join(key, on=keys, how="semi", nulls_equal=True) for one in (before, after))
        shown = [name for name in values if not len(old) == len(new) == 1 or old[name][0] != new[name][0]]
        named_by = old.select("security", "type", "ex_date") if kind == "actions" else key
        parts = {name: value for name, value in named_by.row(0, named=True).items() if value and value != ALWAYS}
        what = ", ".join(Security.label(value) if name == "security" else str(value) for name, value in parts.items())
        lines.append(Line(what, _in_words(old, shown or values), _in_words(new, shown or values)))
    rest = len(distinct) - len(chosen)
    return lines + [Line(f"And {rest:,} more", "", "")] * bool(rest)


def _in_words(rows: pl.DataFrame, columns: list[str]) -> str:
    def cell(name: str, value: object) -> str:
        if isinstance(value, bool):
            return name if value else f"not {name}"
        return f"{name} {value:.15g}" if isinstance(value, float) else f"{name} {value}"

    return "; ".join(
        ", ".join(cell(name, value) for name, value in row.items() if value not in (None, ALWAYS)).replace("_", " ")
        for row in rows.select(columns).to_dicts()
    )


def lines_of_lists(rows: pl.DataFrame, *, are_stored: bool = False) -> list[Line]:
    """Who leaves and who joins, against the list that would otherwise be in force."""
    index = rows["index"][0]
    stored = current("members", '"index" = %s', [index or ""])
    stored = stored.join(rows, on="date", how="anti") if are_stored else stored
    lists: dict[date, set[str]] = {day: set(one["security"]) for (day,), one in stored.group_by("date")}
    lines = []
    for (day,), given in rows.sort("date").group_by("date", maintain_order=True):
        before = lists.get(max((one for one in lists if one <= day), default=date.min), set())
        lists[day] = after = set(given["security"])
        names = Security.named(before ^ after)
        leaving, joining = (
            ", ".join(sorted(str(names[code]) for code in one)) for one in (before - after, after - before)
        )
        what = f"The list of {index or 'any index'} on {day}"
        lines.append(Line(what, leaving and f"Leaving: {leaving}", f"Joining: {joining or 'none'}"))
    return lines[:MOST_LINES] + [Line(f"And {len(lines) - MOST_LINES:,} more", "", "")] * (len(lines) > MOST_LINES)


def table_of_rows(kind: str, before: pl.DataFrame, after: pl.DataFrame) -> Table:
    """So that none hides behind the first lines."""
    keys = [*STORED[kind].keys, *_WITHIN_A_SET.get(kind, ())]
    values = [name for name in STORED[kind].columns if name not in keys]
    earlier = before.select(*keys, *values).unique(keys)
    rows = after.head(_MOST_ROWS).join(
        earlier, on=keys, how="left", nulls_equal=True, suffix=" before", maintain_order="left"
    )
    names = ["row", *keys, *(name + when for name in values for when in (" before", ""))]
    note = f"The first {_MOST_ROWS:,} of {len(after):,}; its file has the rest." * (len(after) > _MOST_ROWS)
    columns = [Column(name.replace("_", " ").capitalize(), name) for name in names]
    return Table("All its rows", columns, rows.to_dicts(), per_page=MOST_LINES, note=note)
