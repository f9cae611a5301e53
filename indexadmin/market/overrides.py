"""A close set by hand, which needs a reason and a second person."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, STAFF, require
from indexadmin.core.formats import shown
from indexadmin.core.refusals import RefusalError
from indexadmin.core.transactions import change
from indexadmin.market import known
from indexadmin.market.changes import MarketChange, Reach
from indexadmin.market.models import Price, PriceOverride, Review, Security
from indexadmin.market.store import add_batch, hold_batches, stored_frame
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import Act, Line, register


def quoted_close(security: str, day: date) -> float | None:
    return (
        Price.objects.standing()
        .filter(security=security, date=day)
        .order_by("-batch")
        .values_list("close", flat=True)
        .first()
    )


@change()
def enter(actor: User, security: Security, day: date, close: Decimal | None, reason: str) -> PriceOverride:
    require(actor, CALCULATORS)
    if not reason.strip() or (close is not None and close <= 0):
        raise RefusalError("An override needs a reason, and a close above zero.")
    if day > clock.today():
        raise RefusalError(f"{day} has had no close yet.")
    override = PriceOverride.objects.create(
        security=security.code, date=day, close=close, reason=reason, entered_by=actor
    )
    _log("override.entered", actor, "Entered", override, reason)
    hold_batches()
    signatures.ask(actor, [(Overriding(override.pk, security.code, day, close), override.key)], reason)
    return override


@register
@dataclass(frozen=True)
class Overriding(MarketChange):
    kind = "override"
    label = "Price override"
    readers = STAFF

    override: int
    security: str
    day: date
    close: Decimal | None

    def title(self) -> str:
        return f"Override of {Security.label(self.security)} on {self.day}"

    def lines(self) -> list[Line]:
        quoted = shown(quoted_close(self.security, self.day), "figure")
        return [
            Line(
                "Close",
                shown(self._overridden(), "figure") or quoted,
                shown(self.close, "exact") or "The vendor's again",
            )
        ]

    def _overridden(self) -> float | None:
        standing = known.current("overrides", "security = %s AND date = %s", [self.security, self.day])
        return standing["close"][0] if len(standing) else None

    def basis(self) -> list[str]:
        """It stands over any vendor's close, also one that comes later, but not unseen over another override."""
        return [repr(earlier)] if (earlier := self._overridden()) else []

    def reach(self) -> Reach:
        return Reach([self.security])

    def due(self) -> date:
        return self.day

    def apply(self, act: Act) -> PriceOverride:
        row = {"security": self.security, "date": self.day, "close": self.close and float(self.close)}
        source = f"an override by {act.author}, confirmed by {act.signer}"
        batch = add_batch(act.signer, "overrides", stored_frame("overrides", [row]), source, reason=act.reason)
        return self._review(act.signer, Review.State.CONFIRMED, act.reason, batch.number)

    def dropped(self, person: User, reason: str) -> None:
        self._review(person, Review.State.DECLINED, reason)

    def _review(self, person: User | None, state: str, reason: str, batch: int | None = None) -> PriceOverride:
        entry = PriceOverride.objects.filter(pk=self.override)
        entry.update(state=state, reviewed_by=person, reviewed_at=clock.now(), batch=batch)
        _log(f"override.{state}", person, state.capitalize(), override := entry.get(), reason)
        return override


def _log(action: str, actor: User | None, verb: str, override: PriceOverride, reason: str) -> None:
    before = {"close": quoted_close(override.security, override.date)}
    after = {"close": override.close}
    record(action, actor, f"{verb}: {override}", security=override.security, before=before, after=after, reason=reason)
