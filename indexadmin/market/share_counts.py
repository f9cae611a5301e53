"""A change of share count, entered by hand. It is a dated `shares_outstanding`, as a vendor's would be."""

from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

import polars as pl

from calculations.actions import SHARE_CHANGES, Action, share_ratio, times
from calculations.figures import percent
from indexadmin.accounts.models import User
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.market import known, replacements
from indexadmin.market.changes import BY_HAND, Reach
from indexadmin.market.models import CorporateAction, Security
from indexadmin.market.store import hold_batches, stored_frame
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import Effect, Line, register
from indexadmin.signatures.models import ChangeRequest

FIELD = "shares_outstanding"
_LARGE_CHANGE = 0.25


def _latest(security: str, day: date) -> tuple[date, float] | None:
    counts = known.current("research", "security = %s AND field = %s AND date <= %s", [security, FIELD, day])
    counts = counts.select("date", pl.col("value").cast(pl.Float64, strict=False)).drop_nulls().sort("date")
    return (counts["date"][-1], counts["value"][-1]) if len(counts) else None


@register
@dataclass(frozen=True)
class ShareCount(replacements.Replacing):
    kind = "share_count"
    label = "Share count"

    security: str
    day: date
    count: int

    def title(self) -> str:
        return f"{self.count:,} shares of {Security.label(self.security)} from {self.day}"

    def lines(self) -> list[Line]:
        latest = _latest(self.security, self.day)
        before = f"{latest[1]:,.0f}, as of {latest[0]}" if latest else ""
        return [Line(f"Shares outstanding from {self.day}", before, f"{self.count:,}")]

    def reach(self) -> Reach:
        return Reach([self.security])

    def effect(self, reader: User) -> Effect:
        return replace(super().effect(reader), cautions=self._cautions())

    def _cautions(self) -> list[str]:
        if not (latest := _latest(self.security, self.day)) or latest[1] <= 0:
            return []
        since, count = latest
        actions = CorporateAction.objects.filter(security=self.security, in_force=True, type__in=SHARE_CHANGES)
        for one in actions.filter(ex_date__gt=since, ex_date__lte=self.day):
            count = times(count, share_ratio(Action(one.ex_date, one.security, one.type, Fraction(one.ratio))))
        step = self.count / count - 1
        caution = (
            f"This is {percent(abs(step))} {'more' if step > 0 else 'less'} than the {count:,.0f} shares known so far. "
            "Is it the whole count, in single shares? A split is entered as a corporate action."
        )
        return [caution] * (abs(step) > _LARGE_CHANGE)

    def links(self, reader: User) -> list[tuple[str, str]]:
        return [("The security", Security.objects.get(code=self.security).get_absolute_url())]


@change()
def enter(actor: User, security: Security, day: date, count: int, reason: str) -> ChangeRequest:
    """It always awaits a second person, since it may change an index's shares with no vote."""
    require(actor, CALCULATORS)
    hold_batches()
    if _latest(security.code, day) == (day, count):
        raise ConflictError("This very count is stored for that day already.")
    rows = stored_frame("research", [{"date": day, "security": security.code, "field": FIELD, "value": str(count)}])
    kept = replacements.keep(rows), replacements.values_digest("research", rows)
    terms = ShareCount("research", *kept, BY_HAND, "", {}, security.code, day, count)
    return signatures.ask(actor, [(terms, "")], reason)[0]
