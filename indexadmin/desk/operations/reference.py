"""Securities, countries, calendars, disruptions and intraday quotes."""

import re
from datetime import datetime
from typing import Any, cast

from django import forms
from django.http import Http404
from django.urls import reverse

from calculations.exchanges import EXCHANGES
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS
from indexadmin.core.operations import DayField, Operation, ProseField
from indexadmin.core.refusals import RefusalError
from indexadmin.core.searches import SearchedField
from indexadmin.indices.models import Index
from indexadmin.indices.running import intraday
from indexadmin.market import disruptions, reference
from indexadmin.market.fields import CodeField, CurrencyField, ListingFields, SecurityField
from indexadmin.market.models import Disruption, LiveQuote, Security
from indexadmin.market.reference import CountryTerms, ListingTerms

_MOST_QUOTES = 50_000


class ExchangeField(forms.ChoiceField):
    def __init__(self, *, required: bool = True) -> None:
        choices = [(mic, f"{mic}: {EXCHANGES[mic].name}") for mic in sorted(EXCHANGES)]
        super().__init__(choices=[("", "Choose…" if required else "None"), *choices], required=required)


class AddSecurity(ListingFields, Operation[None]):
    url_name = "add-security"
    route = "securities/new/"
    allowed = CALCULATORS
    section = "securities"
    title = "Add a security"

    code = forms.CharField(
        label="Permanent id", max_length=100, help_text="It never changes and is never used again, so not the ticker."
    )
    currency = CurrencyField(help_text="Of its prices. GBX is pence.")
    field_order = ["code", "name", "currency"]

    def perform(self, **fields: Any) -> Any:
        return reference.save_security(self.actor, fields.pop("code"), cast("ListingTerms", fields))


class ChangeSecurity(ListingFields, Operation[Security]):
    url_name = "change-security"
    route = "securities/<int:pk>/change/"
    allowed = CALCULATORS
    section = "securities"
    model = Security
    title = "Rename or change"
    button = "Save"
    template = "desk/security_form.html"
    intro = "Its id stays, and its names stay on record. Earlier days keep the exchange and country that it had then."

    currency = CurrencyField(
        required=False,
        help_text="Change it only to mend a mistake, as it holds for all its closes. GBX is pence. "
        "A listing that moves to another currency needs a new id.",
    )
    valid_from = DayField(
        label="Holds from",
        initial=clock.today,
        help_text="To mend a wrong country or exchange, give a day before its first close.",
    )
    reason = ProseField()

    def prepare(self) -> None:
        self.initial |= {name: getattr(self.subject, name) for name in (*ListingFields.base_fields, "currency")}

    def context(self) -> dict[str, Any]:
        currency = self.is_valid() and self.cleaned_data["currency"]
        if not currency or currency == self.subject.currency:
            return {}
        terms = reference.Relisting.of(self.subject.code, self._terms(), self.cleaned_data["valid_from"])
        return {"consequences": terms.effect(self.actor).tables[0]}

    def _terms(self) -> ListingTerms:
        terms = {name: self.cleaned_data[name] for name in reference.LISTING}
        return cast("ListingTerms", terms | {"currency": terms["currency"] or self.subject.currency})

    def perform(self, **fields: Any) -> Any:
        valid_from, reason = fields["valid_from"], fields["reason"]
        return reference.save_security(self.actor, self.subject.code, self._terms(), valid_from, reason)


class DeskOperation(Operation[Any]):
    allowed = CALCULATORS

    def leads_to(self, result: Any) -> str:
        return reverse(self.section)


class SetCountry(DeskOperation):
    url_name = "set-country"
    route = "countries/new/"
    section = "countries"
    title = "Set a country's class or tax"
    intro = "A day that is published already leads to a correction."

    country = CodeField(2, help_text="Its two-letter code, such as CH.")
    date = DayField(label="From", initial=clock.today)
    market = forms.ChoiceField(
        required=False, choices=[("", "As it is"), ("developed", "Developed"), ("emerging", "Emerging")]
    )
    percent = forms.DecimalField(
        label="Withholding tax, %", required=False, min_value=0, max_value=100, decimal_places=6
    )
    reason = ProseField()

    def perform(self, **fields: Any) -> Any:
        reason = fields.pop("reason")
        percent = fields.pop("percent")
        if percent is None and not fields["market"]:
            raise RefusalError("Give a class, a tax, or both.")
        tax = None if percent is None else float(percent / 100)
        rule = CountryTerms(
            country=fields["country"], date=fields["date"], market=fields["market"], withholding_tax=tax
        )
        return reference.set_country(self.actor, rule, reason)


class DeclareDisruption(DeskOperation):
    url_name = "declare-disruption"
    route = "disruptions/new/"
    section = "disruptions"
    title = "Declare a disruption"
    intro = (
        "Of one security, one exchange or one index. "
        "Each index that it touches follows its own rulebook: carried prices, or no level. "
        "A day that is published already leads to a correction."
    )

    security = SecurityField(required=False)
    exchange = ExchangeField(required=False)
    index = SearchedField(Index.objects.filter(parent=None).order_by("name"), required=False, empty_label="None")
    first_day = DayField(initial=clock.today)
    reason = ProseField()

    def perform(self, **fields: Any) -> Any:
        targets = {
            "security": fields["security"] and fields["security"].code,
            "exchange": fields["exchange"],
            "index": fields["index"] and fields["index"].slug,
        }
        named = [(scope, target) for scope, target in targets.items() if target]
        if len(named) != 1:
            raise RefusalError("Name exactly one of a security, an exchange and an index.")
        return disruptions.declare(self.actor, *named[0], fields["first_day"], fields["reason"])


class DisruptionOperation(DeskOperation):
    section = "disruptions"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Disruption:
        if found := disruptions.stored_by(route["batch"]):
            return found
        raise Http404

    @classmethod
    def route_arguments(cls, subject: Disruption) -> list[Any]:
        return [subject.batch]


class EndDisruption(DisruptionOperation):
    url_name = "end-disruption"
    route = "disruptions/<int:batch>/end/"
    title = "End the disruption"
    service = staticmethod(disruptions.end)

    last_day = DayField(
        label="Its last day", initial=clock.today, help_text="A day before its first takes it back altogether."
    )
    reason = ProseField()


class MendDisruption(DisruptionOperation):
    url_name = "mend-disruption"
    route = "disruptions/<int:batch>/change/"
    title = "Mend the disruption"
    intro = (
        "A day that is published already leads to a correction. "
        "If it was declared for the wrong security, exchange or index, take it back and declare another."
    )
    service = staticmethod(disruptions.mend)

    first_day = DayField(label="Its first day")
    last_day = DayField(
        label="Its last day",
        required=False,
        help_text="Empty while it goes on. A day before its first takes it back altogether.",
    )
    reason = ProseField()

    def prepare(self) -> None:
        self.initial |= {"first_day": self.subject.date, "last_day": self.subject.last_day}


class QuotesField(forms.JSONField):
    """Deeply nested text exhausts the parser's stack, which is the sender's error and not the server's."""

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except (RecursionError, ValueError):
            raise forms.ValidationError(self.error_messages["invalid"], "invalid") from None

    def bound_data(self, data: Any, initial: Any) -> Any:
        """Shown back as typed, without being parsed again."""
        return forms.fields.InvalidJSONInput(data or "")


class PostQuotes(DeskOperation):
    url_name = "post-quotes"
    route = "quotes/new/"
    section = "close-board"
    title = "Post intraday quotes"
    intro = "All or none. They feed intraday levels only, never a close."

    prices = QuotesField(required=False, help_text='By permanent id: {"S0001": "51.20"}')
    fx = QuotesField(label="FX", required=False, help_text='By pair: {"EUR/USD": "1.0939"}')
    at = forms.DateTimeField(required=False, help_text="ISO 8601; now, if empty.")

    def perform(self, **fields: Any) -> int:
        at: datetime = fields["at"] or clock.now()
        return intraday.post_quotes(
            self.actor, [*self._quotes(fields["prices"], False, at), *self._quotes(fields["fx"], True, at)]
        )

    def _quotes(self, given: Any, is_fx: bool, at: datetime) -> list[LiveQuote]:
        given = {} if given is None else given
        if not isinstance(given, dict) or len(given) > _MOST_QUOTES:
            raise RefusalError(f"Quotes are an object of at most {_MOST_QUOTES:,} names and numbers.")
        quotes = []
        for code, value in given.items():
            if not code.isprintable() or (is_fx and not re.fullmatch("[A-Z]{3}/[A-Z]{3}", code)):
                raise RefusalError(f"{code!r} is not {'a pair such as EUR/USD' if is_fx else 'an id'}.")
            try:
                quotes.append(LiveQuote(is_fx=is_fx, code=code, value=float(str(value)), at=at))
            except ValueError:
                raise RefusalError(f"The quote of {code} is not a number.") from None
        return quotes


OPERATIONS = (AddSecurity, ChangeSecurity, SetCountry, DeclareDisruption, EndDisruption, MendDisruption, PostQuotes)
