"""The changes by which an administrator could get into another's account, or make one that countersigns."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.db.models import Q

from indexadmin.accounts import stakes
from indexadmin.accounts.models import User
from indexadmin.accounts.tokens import end_tokens
from indexadmin.audit.log import record
from indexadmin.core import locks, mail
from indexadmin.core.access import ADMINISTRATORS, Role
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.signatures.kinds import Act, Change, Effect, Line, register


def check_account(username: str, email: str, roles: Sequence[str], other_than: int | None = None) -> None:
    locks.lock("people")
    if len(roles) > 1 and {Role.AUDITOR, Role.LICENSEE} & set(roles):
        raise RefusalError("An auditor or a licensee changes nothing, and so can have no other role.")
    if len(roles) > 1 and Role.SELECTION_PARTY in roles:
        raise RefusalError("A selection party is an outside firm, and so can have no other role.")
    same = Q(username__iexact=username) | (Q(email__iexact=email) if email else Q())
    if User.objects.filter(same).exclude(pk=other_than or 0).exists():
        raise ConflictError("Someone already has that user name or e-mail address.")


def vouch_for(person: User, act: Act) -> None:
    if act.signer and User.objects.filter(pk=person.pk, is_vouched_for=False).update(is_vouched_for=True):
        record("person.secured", act.signer, f"Vouched for {person} ({person.username})", email=person.email)


def who_is(person: User) -> list[Line]:
    """For a request that vouches for them, which can't be signed once their address is another."""
    vouched = [] if person.is_vouched_for else [Line("Vouched for", "No", "Yes")]
    return [Line("E-mail", person.email, person.email), *vouched]


def _named(roles: Sequence[str]) -> str:
    return ", ".join(Role(role).label for role in roles)


@dataclass(frozen=True)
class _OfAPerson(Change):
    second_person = "another administrator or a committee member"
    readers = ADMINISTRATORS

    person: int

    @property
    def account(self) -> User:
        return User.objects.get(pk=self.person)

    def hold(self) -> None:
        locks.lock("people")

    def signers(self) -> Iterable[User]:
        person = self.account
        return stakes.seconds(stakes.stake_of(person).members, person)

    def told(self) -> Iterable[User]:
        person = self.account
        return [person, *stakes.stake_of(person).members]


@register
@dataclass(frozen=True)
class AccountChange(_OfAPerson):
    """A new address or other roles. With neither, it only asks that someone vouch for the account."""

    kind = "account"
    label = "Account"

    email: str | None = None
    roles: tuple[str, ...] | None = None

    def title(self) -> str:
        what = " and ".join(word for word, new in (("address", self.email), ("roles", self.roles)) if new is not None)
        person = self.account
        return f"{f'Change the {what} of' if what else 'Vouch for'} {person} ({person.username})"

    def lines(self) -> Sequence[Line]:
        address, *rest = who_is(person := self.account)
        roles = Line("Roles", person.role_names, _named(person.roles if self.roles is None else self.roles))
        return [address if self.email is None else Line(address.what, person.email, self.email), roles, *rest]

    def check(self) -> None:
        person = self.account
        check_account(person.username, self.email or person.email, self.roles or person.roles, person.pk)

    def needs_second(self) -> bool:
        stake = stakes.stake_of(person := self.account)
        gains_a_signature = stakes.SIGNING_ROLES.intersection(self.roles or ()).difference(person.roles)
        is_taken_over = self.email is not None and stakes.is_guarded(person)
        only_vouches = self.email is None and self.roles is None
        return stake.is_guarded and bool(stake.has_a_seat or gains_a_signature or is_taken_over or only_vouches)

    def effect(self, reader: User) -> Effect:
        person = self.account
        takeover = f"Whoever reads mail at the new address can set the password. Ask {person} whether it is theirs."
        return Effect([takeover] if self.email is not None else stakes.doubts_about(person))

    def apply(self, act: Act) -> User:
        person = self.account
        before = {"email": person.email, "roles": person.roles}
        if self.email is not None:
            self._move(person, self.email, act)
        if self.roles is not None:
            person.roles = list(self.roles)
        person.save()
        if before != (after := {"email": person.email, "roles": person.roles}):
            record("person.changed", act.author, f"Changed {person} ({person.username})", before=before, after=after)
        vouch_for(person, act)
        return self.account

    @staticmethod
    def _move(person: User, email: str, act: Act) -> None:
        # Whoever holds the address can reset the password, so its owner must hear of the change.
        news = f"{act.author} set it to {email}."
        mail.notify([person], f"address {secrets.token_hex(8)}", "Your address was changed", news)
        person.email = email
        person.emailaddress_set.all().delete()  # type: ignore[attr-defined]
        person.socialaccount_set.all().delete()  # type: ignore[attr-defined]
        person.identities.all().delete()
        if not person.is_vouched_for:
            # Or an administrator could set the password at their own address, and then put in the true one.
            person.set_unusable_password()
            person.authenticator_set.all().delete()  # type: ignore[attr-defined]
            end_tokens(act.author, person, "Their address was changed.")
        elif not act.signer and stakes.stake_of(person).is_guarded:
            person.is_vouched_for = False


@register
@dataclass(frozen=True)
class SecondFactorReset(_OfAPerson):
    kind = "second_factor"
    label = "Second factor"

    def title(self) -> str:
        person = self.account
        return f"Remove the authenticator of {person} ({person.username})"

    def lines(self) -> Sequence[Line]:
        return [Line("Authenticator", "Set up" if self.basis() else "None", "None")]

    def basis(self) -> Sequence[str]:
        """One that they have set up since is not the one that was lost."""
        apps = self.account.authenticator_set.filter(type="totp")  # type: ignore[attr-defined]
        return [str(one.pk) for one in apps]

    def needs_second(self) -> bool:
        return stakes.is_guarded(self.account)

    def effect(self, reader: User) -> Effect:
        return Effect([f"Their password alone will then sign in. Ask {self.account} whether they wanted this."])

    def apply(self, act: Act) -> User:
        person = self.account
        person.authenticator_set.all().delete()  # type: ignore[attr-defined]
        record("person.secured", act.author, f"Removed the authenticator of {person} ({person.username})")
        end_tokens(act.author, person, "Their second factor was reset.")
        return person
