"""Rates of several sources in one table. An index that names none reads them all, bar those that are reserved."""

import polars as pl

from calculations.figures import listed
from calculations.market.rates import rates_of, rival_sources
from indexadmin.market.changes import MarketChange
from indexadmin.market.known import current
from indexadmin.market.models import FxRate

_DAY = ["base", "quote", "date"]
_KEYS = ["base", "quote", "source", "date"]
_IS_SHARED = pl.col("reserved").is_null()


def with_reserved(rates: pl.DataFrame) -> pl.DataFrame:
    """Marks those of a source that a rulebook names, and those that give way to another in their own file."""
    if rates["source"].null_count() == len(rates):
        return rates.with_columns(reserved=pl.lit(None, pl.Boolean), exclusive=pl.lit(None, pl.Boolean))
    named = MarketChange.indices.fx_sources()
    is_exclusive = pl.col("source").is_in(_exclusive(rates, named)).fill_null(False)
    is_named = pl.col("source").is_in(named).fill_null(False) | is_exclusive
    rates = rates.sort(is_named, "source", maintain_order=True)
    gives_way = ~pl.struct(_DAY).is_first_distinct()
    marks = {"reserved": pl.when(is_named | gives_way).then(True), "exclusive": pl.when(is_exclusive).then(True)}
    return rates.with_columns(**marks).sort("row", maintain_order=True)


def _exclusive(rates: pl.DataFrame, named: list[str]) -> list[str]:
    """The sources that are a second fixing, and not the usual feed under a name.

    A source's first file settles it for good, since a close reads only its latest rates and must agree with a replay.
    """
    stored = {
        source: FxRate.objects.filter(source=source).values_list("exclusive").first()
        for source in rates["source"].drop_nulls().unique()
    }
    new = rates.filter(pl.col("source").is_in([source for source, first in stored.items() if first is None]))
    found = [source for source, first in stored.items() if first and first[0]]
    found += rival_sources(new, rates.filter(pl.col("source").is_null()))
    if len(new := new.filter(pl.col("source").is_in(named))):
        others = rates.remove(pl.col("source").is_in([*named, *found]))
        before = rates_of(current("fx", "date BETWEEN %s AND %s", [new["date"].min(), new["date"].max()]), None)
        found += rival_sources(new, pl.concat(one.select(*_DAY, "rate") for one in (others, before)))
    return found


def notes(rates: pl.DataFrame) -> list[str]:
    """Which of a file's sources is taken, where it gives a choice."""
    taken = rates_of(rates, None).join(rates.filter(pl.len().over(_DAY) > 1), on=_DAY, how="semi")
    names = listed([repr(one) for one in taken["source"].drop_nulls().unique().sort()])
    apart = listed([repr(one) for one in rates.filter("exclusive")["source"].unique().sort()])
    return [
        *[f"Where this file has several rates for a day, an index with no fx_source reads {names}."] * bool(names),
        *[f"The rates of {apart} are read only by an index whose fx_source names them."] * bool(apart),
    ]


def as_replaced_by(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """The stored rates, with each that a row of another source would displace put under that row's source."""
    shared = rates_of(stored.filter(_IS_SHARED), None).drop("source")
    rivals = rows.filter(_IS_SHARED).select(*_KEYS, given="rate").join(shared, on=_DAY)
    displaced = rivals.filter(pl.col("rate") != pl.col("given")).select(stored.columns)
    return pl.concat([stored.join(displaced, on=_KEYS, how="anti", nulls_equal=True), displaced])


def implied(stored: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The keys of those rows whose day has a rate already: the inverse or, of a pair never quoted, a cross rate."""
    found = [
        rows.filter(_IS_SHARED).join(_inverse(stored.filter(_IS_SHARED)), on=_DAY, how="semi"),
        rows.join(_inverse(stored), on=_KEYS, how="semi", nulls_equal=True),
    ]
    for base, quote, source, exclusive in rows.select("base", "quote", "source", "exclusive").unique().rows():
        is_own, earlier = pl.col("source").eq_missing(source), FxRate.objects.filter(base=base, quote=quote)
        if earlier.filter(source=source or "").exists():
            continue
        # Whether it leaves an index with no fx_source its way to the rate.
        is_quoted = exclusive or earlier.filter(exclusive=None).exists()
        if is_quoted and source is None:
            continue
        usable = stored.filter(is_own) if is_quoted else stored
        legs = pl.concat([usable.select(_KEYS), _inverse(usable)])
        crossed = legs.filter(base=base).join(legs.filter(base=quote), on=["quote", "date"], how="semi")
        found.append(rows.filter(is_own, base=base, quote=quote).join(crossed, on="date", how="semi"))
    return pl.concat(found).select(_KEYS)


def _inverse(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.select(base="quote", quote="base", source="source", date="date")
