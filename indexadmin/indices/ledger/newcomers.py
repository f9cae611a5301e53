"""What a close may need besides its holdings' prices: those who can join between reviews, and what sizes them."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta

import polars as pl

from calculations.archive.inputs import given_lists, read_by_maintenance
from calculations.factors import OFFERS
from calculations.levels.sizes import read_between_reviews
from calculations.rulebook import Rulebook
from calculations.rulebook.reach import data_from
from indexadmin.indices.models import Index
from indexadmin.market.known import Known

# More than the longest gap between two calculation days.
_GAP = timedelta(days=15)


def needs_only_holdings(versions: Sequence[Rulebook]) -> bool:
    """Whether `closing_rows` adds nothing under these rules, and so is the same for any index."""
    return not read_by_maintenance(versions) and not any(
        one.maintenance.reserves or one.maintenance.drop_children_after or (one.price_weighted and one.weighting.by)
        for one in versions
    )


def closing_rows(
    known: Known, part: Index, versions: Sequence[Rulebook], days: tuple[date, date], held: Collection[str]
) -> dict[str, pl.DataFrame]:
    if needs_only_holdings(versions):
        return known.rows_for(held, *days)
    kinds = read_by_maintenance(versions)
    codes, (since, until) = set(held), days
    if "members" in kinds:
        codes |= _listed(known, part.root.slug, days)
    if any(one.maintenance.reserves for one in versions):
        codes |= _reserves(part, days)
    if any(one.maintenance.drop_children_after for one in versions):
        since -= _GAP
    since = min([since, *(data_from(one, since) for one in versions if one.price_weighted and one.weighting.by)])
    fields = {name for one in versions for name in read_between_reviews(one)}
    rows = known.rows_for(codes, since, until, kinds, fields)
    return with_prices_at_offers(known, rows, since) if "research" in kinds else rows


def _listed(known: Known, slug: str, days: tuple[date, date]) -> set[str]:
    """On a list of members that may be swapped in after one of these days' closes."""
    lists = given_lists(known.table("members"), slug)
    return set(lists.filter(pl.col("date").is_between(days[0] - _GAP, days[1]))["security"])


def _reserves(part: Index, days: tuple[date, date]) -> set[str]:
    """Of the compositions in effect on these days."""
    compositions = part.compositions.filter(close__date__lte=days[1])
    first = compositions.filter(close__date__lt=days[0]).order_by("close__date").values_list("close__date").last()
    return {
        code
        for one in compositions.filter(close__date__gte=first[0] if first else date.min)
        for code in one.state.reserves
    }


def with_prices_at_offers(known: Known, rows: dict[str, pl.DataFrame], since: date) -> dict[str, pl.DataFrame]:
    """A share count goes through each later rights issue or buyback that changed the price, however long ago."""
    counts = rows["research"].filter(pl.col("date") <= since, field="shares_outstanding").drop_nulls("value")
    # A later version may have blanked a count, so that an earlier one stands.
    blanked = rows["research"].filter(pl.col("value").is_null(), field="shares_outstanding")
    counted_on = dict(
        counts.join(blanked, on=["security", "date"], how="anti").group_by("security").agg(pl.max("date")).rows()
    )
    offers = rows["actions"].filter(pl.col("type").is_in(OFFERS), pl.col("ex_date") <= since + _GAP)
    earlier = [
        known.rows_for([code], ex_date - _GAP, ex_date)
        for code, ex_date in offers.select("security", "ex_date").unique().sort("security", "ex_date").rows()
        if ex_date > counted_on.get(code, since)
    ]
    if not earlier:
        return rows
    return rows | {
        kind: pl.concat([rows[kind], *(one[kind] for one in earlier)]).unique(maintain_order=True)
        for kind in ("prices", "fx", "actions")
    }
