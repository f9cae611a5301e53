"""Entering, amending, cancelling and confirming corporate actions. Only a confirmed version reaches a calculation."""

from collections.abc import Sequence
from typing import Any

from django.dispatch import Signal

from calculations.tables import check_terms
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market.models import ActionVersion, Batch, CorporateAction, Review, Security, Upload
from indexadmin.market.models.actions import NOTIFICATIONS, ActionTerms
from indexadmin.market.store import add_batch, hold_batches, stored_frame

Status = CorporateAction.Status
# Sent within the transaction. Declining stores no batch, yet may release a level that the entry held.
entry_declined = Signal()


def check(terms: ActionVersion) -> None:
    faults = []
    if terms.type not in NOTIFICATIONS:
        faults = [
            cause
            for _, cause in check_terms(terms.type, terms.ratio, terms.amount, terms.price, terms.other, terms.security)
        ]
    must_exist = [terms.security, *([terms.other] if terms.type in ("spin_off", "exchange_change") else [])]
    known = Security.named(must_exist)
    faults += [f"there is no security {code!r}" for code in must_exist if code not in known]
    if faults:
        raise RefusalError(f"These terms can't be right: {'; '.join(faults)}.")


def check_may_amend(actor: User, action: CorporateAction) -> None:
    require(actor, CALCULATORS)
    if action.status == Status.AWAITING:
        raise ConflictError("A version of this action awaits confirmation. Confirm or decline that first.")


@change()
def enter(
    actor: User,
    terms: ActionTerms,
    reason: str = "",
    amends: CorporateAction | None = None,
    upload: Upload | None = None,
) -> ActionVersion:
    """A new action, or a new version of one. `terms` may say that it is cancelled."""
    require(actor, CALCULATORS)
    version = ActionVersion(**terms, entered_by=actor, reason=reason, upload=upload)
    check(version)
    hold_batches()
    before = None
    if amends:
        amends.refresh_from_db()
        check_may_amend(actor, amends)
        if (version.security, version.type) != (amends.security, amends.type):
            raise RefusalError("An action keeps its security and type. Cancel it and enter another.")
        before = amends.terms | {"cancelled": amends.cancelled}
    twins = CorporateAction.objects.filter(**version.terms, status__in=(Status.AWAITING, Status.CONFIRMED))
    if not version.cancelled and twins.exists():
        raise ConflictError("This very action is entered already, and would apply twice.")
    version.action = action = amends or CorporateAction(**version.terms)
    action.status = Status.AWAITING
    action.save()
    version.save()
    verb = "Entered" if not amends else "Asked to cancel" if version.cancelled else "Amended"
    after = version.terms | {"cancelled": version.cancelled}
    _log("action.entered", actor, verb, version, before=before, after=after, reason=reason)
    return version


def check_may_review(actor: User, entry: Review, confirming: bool = True) -> None:
    require(actor, CALCULATORS)
    if entry.state != Review.State.AWAITING:
        raise ConflictError(f"This has been {entry.state} already.")
    if confirming and entry.entered_by_id == actor.pk:
        raise ForbiddenError("You entered this, so another calculator must confirm it.")


@change()
def confirm(actor: User, chosen: Sequence[ActionVersion], source: str = "an entry by hand", **about: Any) -> Batch:
    hold_batches()
    versions = list(
        ActionVersion.objects.filter(pk__in=[one.pk for one in chosen]).select_related("action").order_by("pk")
    )
    for version in versions:
        check_may_review(actor, version)
    batch = store_confirmed(actor, versions, source, **about)
    for version in versions:
        _review(actor, version, Review.State.CONFIRMED)
        status = Status.CANCELLED if version.cancelled else Status.CONFIRMED
        terms = version.terms | {"cancelled": version.cancelled}
        CorporateAction.objects.filter(pk=version.action_id).update(
            **terms, in_force=not version.cancelled, status=status
        )
        verb = "Confirmed as cancelled" if version.cancelled else "Confirmed"
        _log("action.confirmed", actor, verb, version, batch=batch.number)
    return batch


@change()
def decline(actor: User, version: ActionVersion, reason: str) -> ActionVersion:
    """Its author may take it back too. What was in force before stays so."""
    hold_batches()
    version.refresh_from_db()
    check_may_review(actor, version, confirming=False)
    _review(actor, version, Review.State.DECLINED)
    action = version.action
    action.status = Status.CONFIRMED if action.in_force else Status.CANCELLED if action.cancelled else Status.DECLINED
    action.save(update_fields=["status"])
    _log("action.declined", actor, "Declined", version, reason=reason)
    entry_declined.send(ActionVersion)
    return version


def store_confirmed(actor: User | None, versions: Sequence[ActionVersion], source: str, **about: Any) -> Batch:
    """Gives the versions their batch number; the caller saves them."""
    rows = [
        {
            **version.terms,
            **version.cash,
            "action_id": version.action_id,
            "cancelled": version.cancelled,
            "row": version.row,
        }
        for version in versions
    ]
    # An amendment that moves an ex-date bears on the old day as well as the new.
    earliest = min(day for version in versions for day in (version.ex_date, version.action.ex_date))
    batch = add_batch(actor, "actions", stored_frame("actions", rows), source, earliest=earliest, **about)
    for version in versions:
        version.batch = batch.number
    return batch


def _review(actor: User, version: ActionVersion, state: str) -> None:
    version.state = state
    version.reviewed_by = actor
    version.reviewed_at = clock.now()
    version.save(update_fields=["state", "reviewed_by", "reviewed_at", "batch"])


def _log(action: str, actor: User, verb: str, version: ActionVersion, **details: Any) -> None:
    summary = f"{verb}: {version}, {version.in_names}"
    record(action, actor, summary, security=version.security, corporate_action=version.action_id, **details)
