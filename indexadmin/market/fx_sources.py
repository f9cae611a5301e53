"""Rates of several sources in one table. An index that names none reads them all, bar those that are reserved."""

import polars as pl

from calculations.figures import listed
from calculations.market.rates import rates_of
from indexadmin.market.changes import MarketChange
from indexadmin.market.models import CurrencyPair, FxRate

_DAY = ["base", "quote", "date"]
_KEYS = ["base", "quote", "source", "date"]
_IS_SHARED = pl.col("reserved").is_null()


def with_reserved(rates: pl.DataFrame) -> pl.DataFrame:
    """Marks those of a source that a rulebook names, and those that give way to another in their own file."""
    if rates["source"].null_count() == len(rates):
        return rates.with_columns(reserved=pl.lit(None, pl.Boolean))
    is_named = pl.col("source").is_in(MarketChange.indices.fx_sources()).fill_null(False)
    rates = rates.sort(is_named, "source", maintain_order=True)
    gives_way = ~pl.struct(_DAY).is_first_distinct()
    return rates.with_columns(reserved=pl.when(is_named | gives_way).then(True)).sort("row", maintain_order=True)


def notes(rates: pl.DataFrame) -> list[str]:
    """Which of a file's sources is taken, where it gives a choice."""
    taken = rates_of(rates, None).join(rates.filter(pl.len().over(_DAY) > 1), on=_DAY, how="semi")
    names = listed([repr(one) for one in taken["source"].drop_nulls().unique().sort()])
    return [f"Where this file has several rates for a day, an index with no fx_source reads {names}."] * bool(names)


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
    quoted = set(CurrencyPair.objects.values_list("base", "quote"))
    for base, quote, source in rows.select("base", "quote", "source").unique().rows():
        is_own = pl.col("source").eq_missing(source)
        if (base, quote) in quoted and (
            source is None or FxRate.objects.filter(source=source, base=base, quote=quote).exists()
        ):
            continue
        usable = stored.filter(is_own) if (base, quote) in quoted else stored
        legs = pl.concat([usable.select(_KEYS), _inverse(usable)])
        crossed = legs.filter(base=base).join(legs.filter(base=quote), on=["quote", "date"], how="semi")
        found.append(rows.filter(is_own, base=base, quote=quote).join(crossed, on="date", how="semi"))
    return pl.concat(found).select(_KEYS)


def _inverse(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.select(base="quote", quote="base", source="source", date="date")
