"""Entering, amending, cancelling and confirming corporate actions. Only a confirmed version reaches a calculation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from django.urls import reverse

from calculations.evidence.hashing import canonical
from calculations.figures import counted
from calculations.tables import check_terms
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, DESK, PROPOSERS, STAFF, has_role, require
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market.changes import BY_HAND, MarketChange, Reach
from indexadmin.market.models import ActionVersion, Batch, CorporateAction, Review, Security, Upload
from indexadmin.market.models.actions import NOTIFICATIONS, ActionTerms, Terms
from indexadmin.market.store import add_batch, hold_batches, stored_frame
from indexadmin.market.wording import type_name
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import Act, Line, register
from indexadmin.signatures.models import ChangeRequest

Status = CorporateAction.Status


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
def enter(actor: User, terms: ActionTerms, reason: str = "", amends: CorporateAction | None = None) -> ActionVersion:
    """A new action, or a new version of one. `terms` may say that it is cancelled."""
    version = add_version(actor, terms, reason, amends)
    ask_for(actor, [version], reason)
    return version


def add_version(
    actor: User, terms: ActionTerms, reason: str, amends: CorporateAction | None, upload: Upload | None = None
) -> ActionVersion:
    """Call within a change, and then `ask_for` it."""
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


def ask_for(actor: User | None, versions: Sequence[ActionVersion], reason: str, upload: Upload | None = None) -> None:
    """Each version is a request of its own, so that a wrong one can be declined and the rest of its file signed."""
    names = Security.named(code for version in versions for code in (version.security, version.other))
    changes = [(NewVersion.of(version, names), version.key) for version in versions]
    bundle = f"{counted(len(versions), 'corporate action')} from {upload} (no. {upload.pk})" if upload else ""
    signatures.ask(actor, changes, reason, coauthors=upload.authors if upload else (), bundle=bundle)


@register
@dataclass(frozen=True)
class NewVersion(MarketChange):
    """An action has one version that awaits at a time, so nothing can overtake it."""

    kind = "corporate_action"
    label = "Corporate action"
    readers = STAFF

    version: int
    security: str
    ex_date: date
    subject: str
    before: str
    after: str
    exact: str = ""  # the terms; not known of one entered before second signatures were one mechanism

    @classmethod
    def of(cls, version: ActionVersion, names: dict[str, Security]) -> Self:
        def in_words(terms: Terms) -> str:
            vars(terms)["other_name"] = names.get(terms.other)
            return "Cancelled" if terms.cancelled else f"{terms.in_names}, with ex-date {terms.ex_date}"

        subject = f"{type_name(version.type)} of {names[version.security]}"
        before = in_words(version.action) if version.action.in_force else ""
        return cls(version.pk, version.security, version.ex_date, subject, before, in_words(version), _exact(version))

    def title(self) -> str:
        return f"{self.subject}: {self.after}"

    def lines(self) -> list[Line]:
        return [Line(self.subject, self.before, self.after)]

    def basis(self) -> list[str]:
        return []

    def reach(self) -> Reach:
        return Reach([self.security])

    def due(self) -> date:
        return self.ex_date

    def links(self, reader: User) -> list[tuple[str, str]]:
        version = ActionVersion.objects.get(pk=self.version)
        links = [("The action", version.get_absolute_url())]
        others = ActionVersion.objects.filter(upload=version.upload_id or 0, state=Review.State.AWAITING)
        if version.upload and has_role(reader, DESK):
            links.append(("Its file", version.upload.get_absolute_url()))
        if (count := others.count()) > 1 and signatures.is_signer(reader, ChangeRequest.objects.get(key=version.key)):
            links.append(
                (f"Sign all {count:,} of its file", reverse("confirm-uploaded-actions", args=[version.upload_id]))
            )
        return links

    def apply(self, act: Act) -> Batch:
        return self.apply_all([(self, act)])

    @classmethod
    def apply_all(cls, signed: Sequence[tuple[Self, Act]]) -> Batch:
        """As one batch."""
        signer = signed[0][1].signer
        exact = {terms.version: terms.exact for terms, _ in signed}
        versions = list(ActionVersion.objects.filter(pk__in=exact).select_related("action", "upload").order_by("pk"))
        if any(exact[version.pk] not in ("", _exact(version)) for version in versions):
            raise ConflictError("This action is not as it was entered, and can't be confirmed. Tell an auditor.")
        upload = versions[0].upload if len({version.upload_id for version in versions}) == 1 else None
        about = {"sha256": upload.sha256} if upload else {}
        batch = store_confirmed(signer, versions, upload.name if upload else BY_HAND, **about)
        for version in versions:
            _review(signer, version, Review.State.CONFIRMED)
            status = Status.CANCELLED if version.cancelled else Status.CONFIRMED
            terms = version.terms | {"cancelled": version.cancelled}
            CorporateAction.objects.filter(pk=version.action_id).update(
                **terms, in_force=not version.cancelled, status=status
            )
            verb = "Confirmed as cancelled" if version.cancelled else "Confirmed"
            _log("action.confirmed", signer, verb, version, batch=batch.number)
        return batch

    def dropped(self, person: User, reason: str) -> None:
        """What was in force before stays so."""
        version = ActionVersion.objects.get(pk=self.version)
        _review(person, version, Review.State.DECLINED)
        action = version.action
        out_of_force = Status.CANCELLED if action.cancelled else Status.DECLINED
        action.status = Status.CONFIRMED if action.in_force else out_of_force
        action.save(update_fields=["status"])
        _log("action.declined", person, "Declined", version, reason=reason)


def _exact(version: ActionVersion) -> str:
    """Whatever type of number was entered, and however the database writes it."""
    return canonical({**version.terms, **version.cash, "cancelled": version.cancelled})


def _requests(actor: User, entries: Iterable[Review]) -> list[ChangeRequest]:
    require(actor, PROPOSERS)
    if not (entries := list(entries)):
        raise ConflictError("Nothing awaits confirmation any more.")
    for entry in (entry for entry in entries if entry.state != Review.State.AWAITING):
        raise ConflictError(f"This has been {entry.state} already.")
    return list(ChangeRequest.objects.filter(key__in=[entry.key for entry in entries]))


def check_may_review(actor: User, entry: Review, confirming: bool = True) -> None:
    """Of an action's version or an override."""
    check = signatures.check_may_sign if confirming else signatures.check_may_turn_down
    (request,) = _requests(actor, [entry])
    check(actor, request)


def confirm(actor: User, entries: Iterable[Review]) -> None:
    signatures.sign(actor, *_requests(actor, entries))


def decline(actor: User, entry: Review, reason: str) -> None:
    """Its author may take it back too."""
    (request,) = _requests(actor, [entry])
    signatures.turn_down(actor, request, reason)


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


def _review(actor: User | None, version: ActionVersion, state: str) -> None:
    version.state = state
    version.reviewed_by = actor
    version.reviewed_at = clock.now()
    version.save(update_fields=["state", "reviewed_by", "reviewed_at", "batch"])


def _log(action: str, actor: User | None, verb: str, version: ActionVersion, **details: Any) -> None:
    summary = f"{verb}: {version}, {version.in_names}"
    record(action, actor, summary, security=version.security, corporate_action=version.action_id, **details)
