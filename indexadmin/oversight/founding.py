"""A new installation's first form: the firm, three people who can stand in for each other, and their committee."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib.auth.validators import ASCIIUsernameValidator
from django.urls import reverse

from indexadmin.accounts import services as accounts
from indexadmin.accounts.changes import AccountChange
from indexadmin.accounts.firm import FirmFields, set_firm
from indexadmin.accounts.models import Firm, User
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, Role, require
from indexadmin.core.operations import Operation
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance.changes import NewSeat, hold_committees
from indexadmin.governance.committees import save_committee
from indexadmin.governance.models import Committee
from indexadmin.governance.models.committees import Majority
from indexadmin.signatures.services import submit

_ROLES = (Role.MEMBER.value, Role.CALCULATOR.value, Role.ADMINISTRATOR.value)
_COLLEAGUES = ("second", "third")


@dataclass(frozen=True)
class Colleague:
    name: str
    username: str
    email: str


def check_may_found(actor: User) -> None:
    """The one time that someone sets their own roles and seat. With no committee there is no index to guard."""
    require(actor, ADMINISTRATORS)
    if Committee.objects.exists():
        raise ConflictError("There is a committee already. Go on from the pages People, Committees and The firm.")


@change()
def found(actor: User, firm: str, disclaimer: str, committee: str, colleagues: Sequence[Colleague]) -> Committee:
    hold_committees()
    check_may_found(actor)
    set_firm(actor, firm, disclaimer)
    submit(actor, AccountChange(actor.pk, roles=_ROLES))
    people = [actor]
    for one in colleagues:
        try:
            people.append(accounts.add_person(actor, one.username, one.name, one.email, list(_ROLES)))
        except ConflictError as conflict:
            raise ConflictError(f"{one.name}: {conflict}") from None
        accounts.invite(people[-1])
    made = save_committee(actor, None, name=committee, quorum=1, majority=Majority.HALF.value)
    for person in people:
        submit(actor, NewSeat(made.pk, person.pk, clock.today(), None))
    return made


def _name(whose: str) -> forms.Field:
    return forms.CharField(label=f"{whose} person's name", max_length=200)


def _username(whose: str) -> forms.Field:
    return forms.CharField(label=f"{whose} person's user name", max_length=150, validators=[ASCIIUsernameValidator()])


def _email(whose: str) -> forms.Field:
    return forms.EmailField(label=f"{whose} person's e-mail", max_length=254)


class SetUpFirm(FirmFields, Operation[None]):
    url_name = "set-up-firm"
    route = "firm/founding/"
    allowed = ADMINISTRATORS
    title = "Set up the firm"
    template = "oversight/founding.html"
    intro = (
        "For a firm of three: you and two others. Each becomes a committee member, a calculator and an administrator. "
        "Any two of you can then do everything, and none can decide or change stored data alone."
    )
    done = "The firm is set up, and two invitations are on their way."

    second_name, second_username, second_email = _name("Second"), _username("Second"), _email("Second")
    third_name, third_username, third_email = _name("Third"), _username("Third"), _email("Third")
    committee = forms.CharField(
        label="Name of the committee",
        max_length=200,
        initial="Index committee",
        help_text="All three sit on it. What one of you wrote needs another's approval, and anything else needs two.",
    )

    @classmethod
    def check(cls, actor: User, subject: None) -> None:
        check_may_found(actor)

    def prepare(self) -> None:
        if firm := Firm.current():
            self.initial |= firm.wording

    def perform(self, **fields: Any) -> Committee:
        colleagues = [
            Colleague(fields[f"{one}_name"], fields[f"{one}_username"], fields[f"{one}_email"]) for one in _COLLEAGUES
        ]
        return found(self.actor, fields["name"], fields["disclaimer"], fields["committee"], colleagues)

    def leads_to(self, result: Committee) -> str:
        return reverse("inbox")

    def context(self) -> dict[str, Any]:
        return {"colleagues": [[one for one in self if one.name.startswith(whose)] for whose in _COLLEAGUES]}


OPERATIONS = (SetUpFirm,)
