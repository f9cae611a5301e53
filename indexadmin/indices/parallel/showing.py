"""A parallel run's record, for the template `indices/parallel_record.html`."""

from collections.abc import Iterable, Sequence
from datetime import date

from indexadmin.core.tables import Column, Table
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.models import ParallelResult
from indexadmin.indices.parallel.record import Break, Pair, Record
from indexadmin.market.models import Security

_EPOCH = date(1970, 1, 1)
_MOST_NAMED = 5
_DAY = (Column("Day", "date", "date"), Column("Variant", "variant", "code"))
_LEVELS = (Column("Ours", "level", "exact"), Column("Theirs", "theirs", "exact"))
_DIFFERENCE = Column("Difference, bp", "difference_bp", "points")


def record_context(result: ParallelResult | None) -> dict[str, object]:
    if result is None:
        return {}
    record = Record.of(result)
    difference = "The difference is our return less theirs, in basis points."
    gone = "The data, the rules or the tolerance have changed since these were found."
    return {
        "parallel": result,
        "record": record,
        "gap_chart": _chart(record.levels) if record.days_compared else None,
        "breaks": _breaks("Breaks", record.breaks, difference),
        "earlier_breaks": _breaks("Breaks that have gone", record.earlier_breaks, gone),
        "weights_apart": _weights(record),
    }


def levels_table(record: Record) -> Table:
    columns = [*_DAY, *_LEVELS, _DIFFERENCE, Column("Basis of ours", "basis", "status", minor=True)]
    return Table("Day by day", columns, _latest_first(record.levels), per_page=30)


def _latest_first(pairs: Iterable[Pair]) -> list[Pair]:
    return sorted(pairs, key=lambda one: one.date, reverse=True)


def _breaks(title: str, breaks: Sequence[Break], note: str) -> Table | None:
    named = Security.named(code for one in breaks for code in (*one.securities, *one.possible))

    def securities(one: Break) -> str:
        codes = one.securities or one.possible
        names = ", ".join(str(named.get(code, code)) for code in codes[:_MOST_NAMED])
        more = f" and {len(codes) - _MOST_NAMED:,} more" if len(codes) > _MOST_NAMED else ""
        return f"{'Perhaps ' * bool(codes and not one.securities)}{names}{more}"

    def address(one: Break) -> str | None:
        only = named.get(one.securities[0]) if len(one.securities) == 1 else None
        return only.get_absolute_url() if only else None

    columns = [
        *_DAY,
        *_LEVELS,
        _DIFFERENCE,
        Column("Securities", securities, "name", link=address),
        Column("Likely cause", lambda one: one.likely_cause[:1].upper() + one.likely_cause[1:], "prose"),
    ]
    return Table(title, columns, _latest_first(breaks), per_page=20, note=note) if breaks else None


def _weights(record: Record) -> Table | None:
    columns = [
        *security_columns(one.security for one in record.weights),
        Column("Our weight", "ours", "percent"),
        Column("Their weight", "theirs", "percent"),
    ]
    title = f"Weights that differ after the close of {record.weighed_on}"
    return Table(title, columns, record.weights, per_page=20) if record.weights else None


def _chart(pairs: Iterable[Pair]) -> object:
    """From the first day in common, so that two bases don't matter and small differences add up."""
    ratios: dict[str, dict[date, float]] = {}
    for one in pairs:
        if one.theirs and float(one.theirs) and float(one.level):
            ratios.setdefault(one.variant, {})[one.date] = float(one.level) / float(one.theirs)
    days = sorted({day for by_day in ratios.values() for day in by_day})
    series = []
    for variant, by_day in ratios.items():
        first = by_day[min(by_day)]
        gaps = {day: round((ratio / first - 1) * 1e4, 2) + 0.0 for day, ratio in by_day.items()}
        series.append({"label": variant, "values": list(map(gaps.get, days))})
    return {"days": [(day - _EPOCH).days for day in days], "series": series}
