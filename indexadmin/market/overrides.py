"""A close set by hand, which needs a reason and a second calculator."""

from datetime import date
from decimal import Decimal

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.refusals import RefusalError
from indexadmin.core.transactions import change
from indexadmin.market.actions import check_may_review, entry_declined
from indexadmin.market.models import Price, PriceOverride, Review, Security
from indexadmin.market.store import add_batch, hold_batches, stored_frame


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
    return override


@change()
def review(actor: User, override: PriceOverride, confirm: bool, reason: str = "") -> PriceOverride:
    hold_batches()
    override.refresh_from_db()
    check_may_review(actor, override, confirm)
    if confirm:
        row = {"security": override.security, "date": override.date, "close": override.close and float(override.close)}
        source = f"an override by {override.entered_by}, confirmed by {actor}"
        override.batch = add_batch(
            actor, "overrides", stored_frame("overrides", [row]), source, reason=override.reason
        ).number
    else:
        entry_declined.send(PriceOverride)
    override.state = Review.State.CONFIRMED if confirm else Review.State.DECLINED
    override.reviewed_by = actor
    override.reviewed_at = clock.now()
    override.save()
    _log(f"override.{override.state}", actor, override.state.capitalize(), override, reason or override.reason)
    return override


def _log(action: str, actor: User, verb: str, override: PriceOverride, reason: str) -> None:
    before = {"close": quoted_close(override.security, override.date)}
    after = {"close": override.close}
    record(action, actor, f"{verb}: {override}", security=override.security, before=before, after=after, reason=reason)
