"""What a file would add to the store, and what it would change."""

from dataclasses import dataclass, field

import polars as pl

from calculations.archive.inputs import ALWAYS, STORED, TAKEN_OVER
from calculations.errors import InputError, Problem
from calculations.market.research import field_values
from calculations.tables import Table
from calculations.tables.codes import FURTHER
from indexadmin.core import clock
from indexadmin.market import fx_sources
from indexadmin.market.known import current
from indexadmin.market.store import stored_frame

_SETS = ("members", "holdings", "rounds")
_EXAMPLES = 20
_NO_NEWS = (("securities", "date"), ("fx", "reserved"), ("fx", "exclusive"))


@dataclass(frozen=True)
class Comparison:
    rows: pl.DataFrame  # those to store
    new: int
    changed: int
    unchanged: int
    examples: list[str] = field(default_factory=list)  # of the changes

    def __str__(self) -> str:
        return f"{self.new:,} new, {self.changed:,} changed, {self.unchanged:,} unchanged"


def as_stored(table: Table, index: str = "") -> pl.DataFrame:
    frame = table.frame
    match table.kind:
        case "research":
            values = field_values(frame)
            filled = values.drop_nulls("value").unique(["date", "security", "field"], keep="first", maintain_order=True)
            # One empty cell stands for a column with no values, so that rules can still name it.
            frame = pl.concat([filled, values.join(filled, on="field", how="anti").unique("field", keep="first")])
        case "fx":
            frame = fx_sources.with_reserved(frame)
        case "countries":
            frame = frame.with_columns(pl.col("date").fill_null(ALWAYS))
        case "members" | "history" | "holdings":
            frame = frame.with_columns(index=pl.lit(index or None, pl.String))
        case "securities":
            frame = frame.with_columns(date=ALWAYS)
    return stored_frame(table.kind, frame)


def standing_beside(kind: str, given: pl.DataFrame) -> pl.DataFrame:
    """The stored rows of the same securities and period, among which are any that these would replace."""
    conditions = ["true"]
    parameters = []
    if kind != "securities":
        conditions = ["date BETWEEN %s AND %s"]
        parameters = [given["date"].min(), given["date"].max()]
    if "security" in STORED[kind].keys:
        conditions.append("security = ANY(%s)")
        parameters.append(given["security"].unique().to_list())
    if kind in TAKEN_OVER:
        conditions.append('"index" = ANY(%s)')
        parameters.append(given["index"].fill_null("").unique().to_list())
    stored = current(kind, " AND ".join(conditions), parameters)
    return fx_sources.as_replaced_by(given, stored) if kind == "fx" else stored


def compare(table: Table, index: str = "") -> Comparison:
    stored = STORED[table.kind]
    given = as_stored(table, index)
    if given.is_empty():
        return Comparison(given, 0, 0, 0)
    held = standing_beside(table.kind, given)
    if held.is_empty():
        return Comparison(given, len(given), 0, 0)
    if table.kind == "securities":
        given = _onto_known_securities(table, given, held)
    if table.kind == "prices" and "volume" not in table.mapping:
        # A correction of closes alone mustn't wipe the volumes that liquidity screens read.
        volumes = held.select("security", "date", "volume")
        given = given.drop("volume").join(volumes, on=["security", "date"], how="left").select(given.columns)
    if table.kind == "research":
        given = pl.concat(
            [given.drop_nulls("value"), given.filter(pl.col("value").is_null()).join(held, on="field", how="anti")]
        )

    keys = list(stored.keys)
    columns = [name for name in stored.columns if (table.kind, name) not in _NO_NEWS]
    differing = given.join(held, on=columns, how="anti", nulls_equal=True)
    if table.kind in _SETS:
        left_out = held.join(given, on=columns, how="anti", nulls_equal=True)
        differing = given.join(
            pl.concat([differing.select(keys), left_out.select(keys)]), on=keys, how="semi", nulls_equal=True
        )
    changed = differing.join(held, on=keys, how="semi", nulls_equal=True)
    examples = [] if table.kind in _SETS else _examples(changed.head(_EXAMPLES), held, keys, columns)
    return Comparison(differing, len(differing) - len(changed), len(changed), len(given) - len(differing), examples)


def _shown(value: object) -> str:
    return "empty" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _examples(changed: pl.DataFrame, held: pl.DataFrame, keys: list[str], columns: list[str]) -> list[str]:
    examples = []
    for row in changed.join(held, on=keys, suffix=" before", nulls_equal=True).sort("row").iter_rows(named=True):
        values = [name for name in columns if name not in keys and row[name] != row[f"{name} before"]]
        changes = ", ".join(f"{name} {_shown(row[f'{name} before'])} → {_shown(row[name])}" for name in values)
        examples.append(f"Row {row['row']}, {' '.join(str(row[key]) for key in keys if row[key])}: {changes}")
    return examples


def _onto_known_securities(table: Table, given: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """What a file leaves out stays as it is. What would make an id mean another company is refused."""
    both = given.join(held, on="security", how="left", suffix=" before", maintain_order="left")
    problems = []
    for row in both.filter(pl.col("isin") != pl.col("isin before")).iter_rows(named=True):
        cause = (
            f"{row['security']} has the ISIN {row['isin before']}, not {row['isin']}. Give another company an id of "
            "its own; where the ISIN itself has changed, change it on the security's page"
        )
        problems.append(Problem(cause, table.name, row["row"], "isin"))
    if problems:
        raise InputError(problems)
    kept = [pl.coalesce(name, f"{name} before") for name in ("name", "listed", "isin", "ticker", *FURTHER)]
    kept += [
        pl.coalesce(f"{name} before", name).alias(name) for name in ("company", "type") if name not in table.mapping
    ]
    valid_from = pl.when(pl.col("batch").is_null()).then("date").otherwise(clock.today())
    return both.with_columns(*kept, date=valid_from).select(given.columns)
