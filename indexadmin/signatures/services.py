"""Asking for a change, and signing, declining or withdrawing it."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING

from django.contrib.auth import get_user_model
from django.db.models import Q
from django.dispatch import Signal

from calculations.evidence.hashing import canonical, digest
from indexadmin.audit.log import record
from indexadmin.core import locks, mail, pending
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, STAFF, has_role, require
from indexadmin.core.refusals import REFUSALS, ConflictError, ForbiddenError
from indexadmin.core.transactions import change
from indexadmin.signatures.kinds import KINDS, Act, Change, lines_of, terms_of
from indexadmin.signatures.kinds import are_required as are_required
from indexadmin.signatures.models import Answer, ChangeRequest, Requests, Requirement

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

TAKING_PART = STAFF | ADMINISTRATORS
Outcome = Answer.Outcome
# Sent within the transaction. Turning a request down stores no batch, yet may release a level that it held.
request_dropped = Signal()


@change()
def submit(
    author: "User | None", terms: Change, reason: str = "", *, coauthors: Iterable["User | None"] = (), key: str = ""
) -> object:
    """Gives the request or, where one person suffices, what applying it gave. The caller checks the author's role."""
    terms.hold()
    terms.check()
    if not terms.needs_second():
        return terms.apply(Act(author, None, reason))
    return ask(author, [(terms, key)], reason, coauthors=coauthors)[0]


@change()
def ask(
    author: "User | None",
    changes: Sequence[tuple[Change, str]],
    reason: str,
    *,
    coauthors: Iterable["User | None"] = (),
    bundle: str = "",
) -> list[ChangeRequest]:
    """For checked changes, each with its key, that always need a second person. One mail tells of them all."""
    barred = sorted({person.pk for person in (author, *coauthors) if person})
    first = changes[0][0]
    asked = first.asked(_signers(first, barred))
    requests = [
        ChangeRequest(
            kind=terms.kind,
            title=terms.title(),
            text=(text := _text(terms)),
            hash=digest(text),
            reason=reason,
            key=key,
            bundle=bundle,
            author=author,
            barred=barred,
            asked=[one.pk for one in asked],
        )
        for terms, key in changes
    ]
    # A script that sends the same again, or a second click, makes no second request.
    twins = ChangeRequest.objects.open().filter(kind=first.kind, hash=requests[0].hash, barred=barred)
    if len(requests) == 1 and (twin := twins.first()):
        pending.note(twin)
        return [twin]
    ChangeRequest.objects.bulk_create(requests, 2000)
    for request in requests:
        _log("signature.requested", author, "Asked for a second signature", request, reason)
    request, title = requests[0], bundle or requests[0].title
    body = f"{author or 'A file in the watched folder'} asks for this change, which waits for a second person."
    _mail(asked, f"to sign {request.pk}", f"To sign: {title}", request, body, reason)
    others = [one for one in first.told() if one not in asked and one != author]
    _mail(others, f"to sign {request.pk}", f"Asked for: {title}", request, body, reason)
    pending.note(request)
    return requests


def _text(terms: Change) -> str:
    lines = [astuple(line) for line in terms.lines()]
    return canonical({"terms": terms.to_json(), "lines": lines, "basis": _basis(terms)})


def _basis(terms: Change) -> str:
    return digest(canonical(list(terms.basis())))


def obstacle(request: ChangeRequest) -> str:
    """Why nobody can sign an open request any more, if so."""
    terms = terms_of(request)
    if _basis(terms) != request.content["basis"]:
        return "What this would replace has changed since it was asked for. Decline or withdraw it, and ask again."
    return ""


def _check_is_open(request: ChangeRequest) -> None:
    if not request.is_open:
        raise ConflictError(f"This has been {request.state} already.")


def _is_second(person: "User", barred: Sequence[int]) -> bool:
    return person.is_active and person.is_vouched_for and person.pk not in barred


def _signers(terms: Change, barred: Sequence[int]) -> list["User"]:
    return [one for one in dict.fromkeys(terms.signers()) if _is_second(one, barred)]


def is_signer(person: "User", request: ChangeRequest) -> bool:
    return _is_second(person, request.barred) and terms_of(request).may_be_signed_by(person)


def signers_of(request: ChangeRequest) -> list["User"]:
    return _signers(terms_of(request), request.barred)


def check_may_sign(actor: "User", request: ChangeRequest) -> None:
    require(actor, TAKING_PART)
    _check_is_open(request)
    if actor.pk in request.barred:
        raise ForbiddenError(f"You entered this, so {KINDS[request.kind].second_person} must sign it.")
    if not actor.is_vouched_for:
        raise ForbiddenError("One administrator alone set up your account, so someone must vouch for it first.")
    if not is_signer(actor, request):
        raise ForbiddenError("You aren't among those who may sign this.")


def check_may_withdraw(actor: "User", request: ChangeRequest) -> None:
    require(actor, TAKING_PART)
    _check_is_open(request)
    if actor.pk not in request.barred:
        raise ForbiddenError("Only whoever asked for this can withdraw it.")


def check_may_turn_down(actor: "User", request: ChangeRequest) -> None:
    (check_may_withdraw if actor.pk in request.barred else check_may_sign)(actor, request)


def _locked(chosen: Sequence[ChangeRequest]) -> list[ChangeRequest]:
    """Read again once they are held, as another answer may have come first."""
    terms_of(chosen[0]).hold()
    found = ChangeRequest.objects.filter(pk__in=[one.pk for one in chosen]).order_by("pk")
    list(found.select_for_update().values_list("pk"))
    return list(found.select_related("author", "answer"))


@change()
def sign(actor: "User", *chosen: ChangeRequest) -> object:
    """Applies their stored terms, and gives what that gave. Several are of one kind."""
    requests = _locked(chosen)
    signed = []
    for request in requests:
        check_may_sign(actor, request)
        if digest(request.text) != request.hash:
            raise ConflictError("This request is not as it was stored, and can't be signed. Tell an auditor.")
        if overtaken := obstacle(request):
            raise ConflictError(overtaken)
        (terms := terms_of(request)).check()
        signed.append((terms, Act(request.author, actor, request.reason)))
    _answer(actor, requests, Outcome.SIGNED, "")
    return KINDS[requests[0].kind].apply_all(signed)


@change()
def decline(actor: "User", request: ChangeRequest, reason: str) -> ChangeRequest:
    (request,) = _locked([request])
    check_may_sign(actor, request)
    return _drop(actor, request, Outcome.DECLINED, reason)


@change()
def withdraw(actor: "User", request: ChangeRequest, reason: str) -> ChangeRequest:
    (request,) = _locked([request])
    check_may_withdraw(actor, request)
    return _drop(actor, request, Outcome.WITHDRAWN, reason)


def _drop(actor: "User", request: ChangeRequest, outcome: str, reason: str) -> ChangeRequest:
    _answer(actor, [request], outcome, reason)
    terms_of(request).dropped(actor, reason)
    request_dropped.send(ChangeRequest, request=request)
    return request


def turn_down(actor: "User", request: ChangeRequest, reason: str) -> ChangeRequest:
    """Withdraws one's own, and declines another's."""
    return (withdraw if actor.pk in request.barred else decline)(actor, request, reason)


def _answer(actor: "User", requests: Sequence[ChangeRequest], outcome: str, reason: str) -> None:
    answers = [Answer(request=request, outcome=outcome, person=actor, reason=reason) for request in requests]
    Answer.objects.bulk_create(answers, 2000)
    for request in requests:
        _log(f"signature.{outcome}", actor, outcome.capitalize(), request, reason)
    request = requests[0]
    authors = get_user_model().objects.filter(pk__in=request.barred)
    people = [one for one in dict.fromkeys([*authors, *terms_of(request).told()]) if one != actor]
    subject = f"{outcome.capitalize()}: {request.bundle if len(requests) > 1 else request.title}"
    _mail(people, f"answered {request.pk}", subject, request, f"This change was {outcome} by {actor}.", reason)


def _log(action: str, actor: "User | None", verb: str, request: ChangeRequest, reason: str) -> None:
    summary = f"{verb}: {request.title}"
    record(action, actor, summary, change_request=request.pk, kind=request.kind, hash=request.hash, reason=reason)


def _mail(people: Iterable["User"], key: str, subject: str, request: ChangeRequest, news: str, reason: str) -> None:
    lines = [f"{one.what}: {one.before or 'none'} → {one.after or 'none'}" for one in lines_of(request)]
    is_brief = request.bundle or terms_of(request).is_confidential()
    parts = (news, "" if is_brief else "\n".join(lines), reason and f"Reason: {reason}")
    mail.notify(people, key, subject, "\n\n".join(filter(None, parts)), request.get_absolute_url())


def visible_to(person: "User") -> Requests:
    requests = ChangeRequest.objects.select_related("author", "answer__person")
    if has_role(person, AUDITORS):
        return requests
    by_role = Q(kind__in=[name for name, kind in KINDS.items() if has_role(person, kind.readers)])
    involved = by_role | Q(barred__contains=[person.pk]) | Q(asked__contains=[person.pk]) | Q(answer__person=person)
    others = ChangeRequest.objects.open().exclude(involved)
    concerned = [one.pk for one in others if is_signer(person, one) or person in terms_of(one).told()]
    return requests.filter(involved | Q(pk__in=concerned))


def note_view(reader: "User", request: ChangeRequest) -> None:
    if terms_of(request).is_confidential():
        _log("signature.viewed", reader, "Viewed the members in", request, "")


def refusal_of(request: ChangeRequest) -> str:
    """Why an open request couldn't be applied now, if so."""
    try:
        if overtaken := obstacle(request):
            return overtaken
        terms_of(request).check()
    except REFUSALS as refusal:
        return str(refusal)
    return ""


def check_may_turn_on(actor: "User") -> None:
    require(actor, ADMINISTRATORS)
    if are_required():
        raise ConflictError("Second signatures are on already, and stay on.")


@change()
def turn_on(actor: "User") -> Requirement:
    locks.lock("second signatures")
    check_may_turn_on(actor)
    record("signatures.required", actor, "Turned second signatures on")
    news = (
        f"{actor} has turned second signatures on. From now on a change that could move a level, or that alters "
        "a committee, waits until a second person signs it. New closes, rates and research values don't wait."
    )
    requirement = Requirement.objects.create(turned_on_by=actor)
    people = get_user_model().objects.with_role(*TAKING_PART)
    mail.notify(people, "second signatures", "Second signatures are on", news, requirement.get_absolute_url())
    return requirement
