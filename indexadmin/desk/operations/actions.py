"""Corporate actions, entered in the words of an announcement."""

from fractions import Fraction
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core.access import CALCULATORS, PROPOSERS, has_role, only
from indexadmin.core.operations import DayField, Operation, ProseField
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.desk.action_table import action_table, warning_table
from indexadmin.desk.effects import effect_of
from indexadmin.market import actions
from indexadmin.market.cautions import warnings_of
from indexadmin.market.fields import CurrencyField, SecurityField, figure_field
from indexadmin.market.models import ActionVersion, CorporateAction, Review, Upload
from indexadmin.market.models.actions import TYPES, ActionTerms
from indexadmin.market.wording import ratio_terms, type_name

_EXIT = {"price?": "Leaves at (empty for its last price)"}
# Each type's fields with their labels, in the order of an announcement. A question mark makes one optional.
_WORDS: dict[str, dict[str, str]] = {
    "cash_dividend": {"amount": "Gross amount a share"},
    "special_dividend": {"amount": "Gross amount a share"},
    "rights": {
        "new": "New shares",
        "held": "For shares held",
        "price": "At a price of",
        "amount?": "Dividend disadvantage",
    },
    "buyback": {"new": "Shares tendered", "held": "Of every", "price": "At a price of"},
    "spin_off": {"other": "Security received", "new": "Shares of it", "held": "For shares held", "price": "Each worth"},
    "split": {"new": "Shares after", "held": "For shares before"},
    "stock_dividend": {"new": "New shares", "held": "For shares held"},
    "capital_reduction": {"new": "Shares before", "held": "Become shares after"},
    "acquisition": {
        "other?": "Acquirer, if listed",
        "amount?": "Cash for each share held",
        "new?": "Acquirer's shares",
        "held?": "For shares held",
        **_EXIT,
    },
    "delisting": _EXIT,
    "nationalisation": _EXIT,
    "insolvency": {"price?": "Leaves at (empty if the index bears the fall)"},
    "takeover_bid": {"other?": "Bidder, if listed", "price?": "Bid price"},
    "suspension": {},
    "exchange_change": {"other": "The new listing"},
}
_DAYS = {
    "acquisition": "First day without the target",
    "takeover_bid": "Day of the bid",
    "suspension": "Suspended from",
}


class TermsFields(Operation[Any]):
    allowed = CALCULATORS
    section = "actions"
    template = "desk/action_form.html"
    button = "Save for confirmation"
    done = "Saved. A second person must confirm it before it has any effect."
    shows_what_awaits = True

    type = forms.ChoiceField(choices=[(name, type_name(name)) for name in TYPES], widget=forms.HiddenInput)
    security = SecurityField()
    ex_date = DayField(label="Ex-date")
    other = SecurityField(required=False)
    new = figure_field()
    held = figure_field()
    price = figure_field()
    amount = figure_field()
    currency = CurrencyField(required=False, help_text="Only where it isn't the security's own. GBX is pence.")
    reason = ProseField(label="Source or remark", required=False)

    def prepare(self) -> None:
        self.kind = str(self.data.get("type") or self.initial.get("type", ""))
        if self.kind not in _WORDS:
            return
        words = {name.rstrip("?"): (label, not name.endswith("?")) for name, label in _WORDS[self.kind].items()}
        for name in ("other", "new", "held", "price", "amount"):
            if name in words:
                self.fields[name].label, self.fields[name].required = words[name]
            else:
                del self.fields[name]
        if not words.keys() & {"price", "amount"}:
            del self.fields["currency"]
        self.fields["ex_date"].label = _DAYS.get(self.kind, "Ex-date")
        self.order_fields(["type", "security", "ex_date", *words])
        self.title = f"{self.title.split()[0]}: {type_name(self.kind).lower()}"

    def terms(self, fields: dict[str, Any]) -> ActionTerms:
        new = fields.get("new")
        held = fields.get("held")
        if (new is None) != (held is None) or 0 in (new, held):
            raise RefusalError("A ratio needs both its numbers, and both above zero.")
        ratio = ""
        if new and held:
            ratio = f"{new:.0f}/{held:.0f}" if new % 1 == held % 1 == 0 else str(Fraction(new) / Fraction(held))
        return ActionTerms(
            ex_date=fields["ex_date"],
            security=fields["security"].code,
            type=fields["type"],
            ratio=ratio,
            amount=fields.get("amount"),
            currency=fields.get("currency") or "",
            price=fields.get("price"),
            other=fields["other"].code if fields.get("other") else "",
        )

    def context(self) -> dict[str, Any]:
        context: dict[str, Any] = {
            "title": self.title,
            "types": None if self.kind in _WORDS else [(name, type_name(name)) for name in TYPES],
        }
        if self.is_bound and self.is_valid():
            try:
                actions.check(version := ActionVersion(**self.terms(self.cleaned_data)))
                context |= effect_of(self.actor, version, self.subject.pk if self.subject else None)
            except RefusalError as refusal:
                context["obstacle"] = str(refusal)
        return context


class EnterAction(TermsFields):
    url_name = "enter-action"
    route = "corporate-actions/new/"
    title = "Enter a corporate action"
    intro = "A ratio is `new` for `held`, and is kept exact."

    def perform(self, **fields: Any) -> CorporateAction:
        return actions.enter(self.actor, self.terms(fields), fields["reason"]).action


class ActionOperation(Operation[CorporateAction]):
    allowed = CALCULATORS
    section = "actions"
    model = CorporateAction
    check = staticmethod(actions.check_may_amend)


class AmendAction(TermsFields, ActionOperation):
    url_name = "amend-action"
    route = "corporate-actions/<int:pk>/versions/"
    title = "Amend"

    reason = ProseField(label="Why it is amended")

    def prepare(self) -> None:
        action = self.subject
        new, held = ratio_terms(action.ratio) if action.ratio else (None, None)
        self.initial |= {**action.terms, "new": new, "held": held}
        super().prepare()

    def perform(self, **fields: Any) -> CorporateAction:
        return actions.enter(self.actor, self.terms(fields), fields["reason"], self.subject).action


class CancelAction(ActionOperation):
    url_name = "cancel-action"
    route = "corporate-actions/<int:pk>/cancellation/"
    title = "Cancel the action"
    button = TermsFields.button
    intro = "The cancellation is a new version, and needs a second person too."
    shows_what_awaits = True

    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: CorporateAction) -> None:
        super().check(actor, subject)
        if not subject.in_force:
            raise ConflictError("This action is not in force.")

    def perform(self, **fields: Any) -> CorporateAction:
        return actions.enter(
            self.actor, self.subject.terms | {"cancelled": True}, fields["reason"], self.subject
        ).action


class VersionOperation(Operation[ActionVersion]):
    """On one version, so that what is confirmed is what was read."""

    allowed = PROPOSERS
    section = "actions"
    model = ActionVersion


class ConfirmAction(VersionOperation):
    url_name = "confirm-action"
    route = "action-versions/<int:pk>/confirmation/"
    title = "Confirm"
    done = "Confirmed."
    check = staticmethod(actions.check_may_review)

    def perform(self, **fields: Any) -> ActionVersion:
        actions.confirm(self.actor, [self.subject])
        return self.subject


class DeclineAction(VersionOperation):
    url_name = "decline-action"
    route = "action-versions/<int:pk>/refusal/"
    title = "Decline"

    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: ActionVersion) -> None:
        actions.check_may_review(actor, subject, confirming=False)

    def perform(self, **fields: Any) -> ActionVersion:
        actions.decline(self.actor, self.subject, fields["reason"])
        return self.subject


class ConfirmUploadedActions(Operation[Upload]):
    url_name = "confirm-uploaded-actions"
    route = "uploads/<int:pk>/confirmation/"
    allowed = PROPOSERS
    section = "imports"
    model = Upload
    title = "Confirm all its actions"
    done = "Confirmed."
    intro = "Every action of this file that still awaits confirmation. Decline any that is wrong first."
    template = "desk/confirm_actions.html"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Upload:
        """Members see corporate actions, but no other file, not even its name."""
        upload = super().find(actor, **route)
        if not (has_role(actor, CALCULATORS) or upload.kind == "actions" or upload.versions.exists()):
            raise PermissionDenied(only(CALCULATORS))
        return upload

    @classmethod
    def check(cls, actor: User, subject: Upload) -> None:
        first = subject.versions.filter(state=Review.State.AWAITING).first()
        if first is None:
            raise ConflictError("No action of this file awaits confirmation.")
        actions.check_may_review(actor, first)

    def perform(self, **fields: Any) -> Upload:
        actions.confirm(self.actor, self.subject.versions.filter(state=Review.State.AWAITING))
        return self.subject

    def context(self) -> dict[str, Any]:
        awaiting = self.subject.versions.filter(state=Review.State.AWAITING).order_by("ex_date", "pk")
        return {
            "awaiting": action_table("Its actions that await confirmation", awaiting, "None."),
            "warnings": warning_table(warnings_of([(one, one.action_id) for one in awaiting])),
        }

    @property
    def back(self) -> str:
        return self.leads_to(self.subject)

    def leads_to(self, result: Upload) -> str:
        return result.get_absolute_url() if has_role(self.actor, CALCULATORS) else reverse("actions")


OPERATIONS = (EnterAction, AmendAction, CancelAction, ConfirmAction, DeclineAction, ConfirmUploadedActions)
