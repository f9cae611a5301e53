from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.validators import ASCIIUsernameValidator
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from indexadmin.accounts import identities, outbox, services, stakes, tokens
from indexadmin.accounts.firm import SetFirm
from indexadmin.accounts.models import Token, User
from indexadmin.core.access import ADMINISTRATORS, SIGNED_IN, Request, Role, has_role
from indexadmin.core.models import Mail
from indexadmin.core.operations import DayField, Operation


class PersonFields(forms.Form):
    name = forms.CharField(max_length=200)
    email = forms.EmailField(label="E-mail")
    roles = forms.MultipleChoiceField(
        choices=Role.choices,
        widget=forms.CheckboxSelectMultiple,
        help_text="Auditors, licensees and selection parties have no other role. "
        "A member votes on the committees where they have a seat.",
    )

    def clean_roles(self) -> list[str]:
        return [role for role in Role.values if role in self.cleaned_data["roles"]]


class PersonOperation(Operation[User]):
    allowed = ADMINISTRATORS
    section = "people"
    model = User
    check = staticmethod(services.check_may_manage)


class InvitePerson(PersonFields, Operation[None]):
    url_name = "invite-person"
    route = "people/new/"
    allowed = ADMINISTRATORS
    section = "people"
    title = "Invite a person"
    done = "The invitation is on its way."
    intro = "They get an e-mail with a link to set their password."
    intro += " Once an index is live, the role of calculator or administrator waits for a second person."

    username = forms.CharField(label="User name", max_length=150, validators=[ASCIIUsernameValidator()])
    field_order = ["name", "username"]

    def perform(self, **fields: Any) -> User:
        person = services.add_person(self.actor, **fields)
        services.invite(person)
        return person


class ChangePerson(PersonFields, PersonOperation):
    url_name = "change-person"
    route = "people/<int:pk>/change/"
    title = "Change or deactivate"
    button = "Save"
    service = staticmethod(services.change_person)

    is_active = forms.BooleanField(
        label="Active", required=False, help_text="Deactivating ends their sessions and tokens. Nobody is ever deleted."
    )

    def prepare(self) -> None:
        self.initial |= {name: getattr(self.subject, name) for name in self.fields}
        if stakes.is_guarded(self.subject):
            self.intro = "A new address or role waits for a second person. The name and deactivation don't."


class InviteAgain(PersonOperation):
    url_name = "invite-again"
    route = "people/<int:pk>/invitation/"
    title = "Send a new invitation"
    done = InvitePerson.done

    def perform(self, **fields: Any) -> User:
        services.invite(self.subject)
        return self.subject


class ResetSecondFactor(PersonOperation):
    url_name = "reset-second-factor"
    route = "people/<int:pk>/second-factor-reset/"
    title = "Remove their authenticator"
    intro = "For someone who has lost both the device and the recovery codes. Make sure that it is them."
    done = "Removed."
    service = staticmethod(services.reset_second_factor)


class AskToVouch(PersonOperation):
    url_name = "ask-to-vouch"
    route = "people/<int:pk>/vouching/"
    title = "Ask someone to vouch for them"
    intro = (
        "One administrator alone made this account or set its address, so it can give no second signature "
        "until another administrator or a sitting member confirms whose it is."
    )
    check = staticmethod(services.check_may_ask_to_vouch)
    service = staticmethod(services.ask_to_vouch)


class UnlinkSingleSignOn(PersonOperation):
    url_name = "unlink-single-sign-on"
    route = "people/<int:pk>/single-sign-on-reset/"
    title = "Unlink their single sign-on"
    intro = "For someone whose account at the provider was replaced, or linked by mistake. They can then link again."
    done = "Unlinked."
    check = staticmethod(identities.check_may_unlink)
    service = staticmethod(identities.unlink)


class IssueToken(Operation[None]):
    url_name = "issue-token"
    route = "tokens/new/"
    allowed = SIGNED_IN
    title = "Make a token"
    section = "account"
    intro = "A token acts as you. It is shown once, and ends if your password or second factor is changed."

    label = forms.CharField(label="What is it for?", max_length=200)
    scope = forms.ChoiceField(label="It opens", choices=Token.Scope.choices, widget=forms.RadioSelect, initial="api")
    expires_on = DayField(label="Last day", required=False, help_text="With none, it works until it is revoked.")

    def perform(self, **fields: Any) -> Token:
        token, self.secret = tokens.issue_token(self.actor, self.actor, **fields)
        return token

    def reply(self, result: Any) -> dict[str, Any]:
        return super().reply(result) | {"secret": self.secret}

    def succeeded(self, request: Request, result: Any) -> HttpResponseBase:
        context = {"title": "Your new token", "token": result, "secret": self.secret, "base": settings.BASE_URL}
        return render(request, "accounts/token.html", context)


class RevokeToken(Operation[Token]):
    url_name = "revoke-token"
    route = "tokens/<int:pk>/revocation/"
    allowed = SIGNED_IN
    title = "Revoke the token"
    done = "The token no longer works."
    service = staticmethod(tokens.revoke_token)

    @classmethod
    def find(cls, actor: User, **route: Any) -> Token:
        return get_object_or_404(Token.objects if has_role(actor, ADMINISTRATORS) else actor.tokens, **route)


class MailOperation(Operation[Mail]):
    allowed = ADMINISTRATORS
    section = "mail"
    model = Mail


class SendMailAgain(MailOperation):
    url_name = "send-mail-again"
    route = "mail/<int:pk>/resending/"
    title = "Send again"
    intro = "It goes to the same address, at once."
    done = "It is on its way. If it fails again, it comes back to this list."
    check = staticmethod(outbox.check_may_send_again)
    service = staticmethod(outbox.send_again)


class SendAllMailAgain(Operation[None]):
    url_name = "send-all-mail-again"
    route = "mail/resending/"
    allowed = ADMINISTRATORS
    section = "mail"
    title = "Send all again"
    intro = "For when the mail server is mended. Mail to an address that no active person has any more is left here."
    done = "They are on their way. Any that fails again comes back to this list."
    service = staticmethod(outbox.send_all_again)

    @classmethod
    def check(cls, actor: User, subject: None) -> None:
        outbox.check_may_send_all_again(actor)

    def leads_to(self, result: Any) -> str:
        return reverse("mail")

    def reply(self, result: Any) -> dict[str, Any]:
        return super().reply(result) | {"type": "mail"}


class DiscardMail(MailOperation):
    url_name = "discard-mail"
    route = "mail/<int:pk>/discarding/"
    title = "Discard"
    intro = "It will never be sent. History keeps that you discarded it."
    done = "Discarded."
    check = staticmethod(outbox.check_may_discard)
    service = staticmethod(outbox.discard)


OPERATIONS = (
    *(InvitePerson, ChangePerson, InviteAgain, ResetSecondFactor, UnlinkSingleSignOn, IssueToken, RevokeToken),
    *(AskToVouch, SendMailAgain, SendAllMailAgain, DiscardMail, SetFirm),
)
