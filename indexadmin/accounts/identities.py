"""Who a person is at the single sign-on provider: its issuer and their subject, which are never given to another.

An address may be reassigned, and at some providers anyone can claim any. So it only ever makes the first link, and only
where the provider has verified it. Otherwise the person makes the link themselves, while signed in.
"""

import secrets
from dataclasses import dataclass

from indexadmin.accounts.models import Identity, User
from indexadmin.accounts.services import check_may_manage
from indexadmin.audit.log import record
from indexadmin.core import locks, mail
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change


@dataclass(frozen=True)
class Claims:
    issuer: str
    subject: str
    label: str  # only for people to recognise it by
    email: str
    verified: bool | None  # None where the provider doesn't say


@change()
def person_of(claims: Claims) -> User | None:
    locks.lock("people")
    if known := Identity.objects.filter(issuer=claims.issuer, subject=claims.subject).select_related("user").first():
        # The provider takes back the very word on which the link was made.
        withdrawn = known.by_address and claims.verified is False and claims.email == known.user.email
        return known.user if known.user.is_active and not withdrawn else None
    unlinked = User.objects.filter(is_active=True).exclude(identities__issuer=claims.issuer)
    if claims.verified and claims.email and (person := unlinked.filter(email=claims.email).first()):
        _store(person, claims, by_address=True)
        return person
    return None


@change()
def link(person: User, claims: Claims) -> None:
    """In place of any earlier link. The person has just shown that both accounts are theirs."""
    locks.lock("people")
    if Identity.objects.filter(issuer=claims.issuer, subject=claims.subject).exclude(user=person).exists():
        raise ConflictError(f"{claims.label} is linked to someone else. An administrator can unlink it.")
    person.identities.all().delete()
    _store(person, claims, by_address=False)
    body = f"{claims.label} at {claims.issuer} now signs in as you. If that wasn't your doing, tell an administrator."
    mail.notify([person], f"link {secrets.token_hex(8)}", "Single sign-on was linked", body)


def _store(person: User, claims: Claims, by_address: bool) -> None:
    names = {"issuer": claims.issuer, "subject": claims.subject, "label": claims.label}
    Identity.objects.create(user=person, by_address=by_address, **names)
    how = ", by their verified address" if by_address else ""
    record("person.secured", person, f"{person} linked single sign-on{how}", after=names)


def check_may_unlink(actor: User, person: User) -> None:
    check_may_manage(actor, person)
    if not person.identities.exists():
        raise ConflictError(f"{person} has no single sign-on linked.")


@change()
def unlink(actor: User, person: User) -> User:
    check_may_unlink(actor, person)
    person.identities.all().delete()
    record("person.secured", actor, f"Unlinked the single sign-on of {person} ({person.username})")
    return person
