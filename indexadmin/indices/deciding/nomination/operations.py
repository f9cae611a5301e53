from typing import Any, cast

from django import forms

from calculations.exchanges import EXCHANGES
from indexadmin.core.refusals import RefusalError
from indexadmin.governance import discussion
from indexadmin.indices.deciding.classification.operations import PoolFields, PoolOperation
from indexadmin.indices.deciding.nomination import drafting
from indexadmin.market.fields import CurrencyField, ListingFields
from indexadmin.market.models import Security
from indexadmin.market.reference import LISTING, ListingTerms, Relisting


class Nominate(ListingFields, PoolFields, PoolOperation):
    url_name = "nominate"
    route = "indices/<slug:slug>/nominations/"
    title = "Put forward a new company"
    button = "Draft the proposal"
    intro = (
        "For one that is not in the securities table yet. Once the committee approves, it is added there and to the "
        "pool, and the calculators are asked for its data."
    )
    done = "It is in your draft. Attach any evidence, and then open it for votes."

    security = candidate = None  # type: ignore[assignment]
    wkn = bloomberg_ticker = figi = None  # type: ignore[assignment]  # left to calculators
    currency = CurrencyField(help_text="Of its prices. GBX is pence.")
    code = forms.CharField(
        label="Permanent id", max_length=100, required=False, help_text="Its ISIN, unless you give another."
    )

    def prepare(self) -> None:
        self.offer_judgements(self.subject)
        for field in self.fields.values():
            if isinstance(field, forms.ChoiceField):
                field.choices = [(value, label if value else "Not judged yet") for value, label in field.widget.choices]
        self.order_fields(
            ["name", "isin", "ticker", "exchange", "currency", "country", "type", "listed", "company", "code"]
        )

    def clean_exchange(self) -> str:
        if (exchange := str(self.cleaned_data["exchange"])) not in EXCHANGES:
            raise forms.ValidationError("No exchange with this code is known here.")
        return exchange

    def perform(self, **fields: Any) -> Any:
        if not (code := fields["code"] or fields["isin"]):
            raise RefusalError("Give its ISIN, or a permanent id.")
        listing = Relisting.of(
            code, cast("ListingTerms", {name: fields[name] for name in LISTING if name in fields}), None
        )
        judged = self.pool_changes(fields | {"security": Security(code=code), "candidate": ""})
        proposal = drafting.propose(
            self.actor, self.subject, listing, judged, fields["rationale"], fields["effective_on"]
        )
        if file := fields["evidence"]:
            discussion.attach(self.actor, proposal, file, file.name)
        return proposal
