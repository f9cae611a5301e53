import math
from typing import Any

from django import forms

from indexadmin.core.operations import DayField, ProseField, narrow
from indexadmin.core.refusals import RefusalError
from indexadmin.indices.deciding.operations import IndexOperation
from indexadmin.indices.deciding.remedy import drafting
from indexadmin.indices.deciding.remedy.content import MEASURES
from indexadmin.indices.ledger.family import Family
from indexadmin.market import identifiers
from indexadmin.market.models import Security


class ProposeRemedy(IndexOperation):
    url_name = "propose-remedy"
    route = "indices/<slug:slug>/remedies/"
    title = "Propose a remedy for named members"
    button = "Propose it"
    intro = (
        "Only the members that you name are changed, and levels are published again from that day. "
        "Any others in the disruption keep their last prices until it ends."
    )
    check = staticmethod(drafting.check_may_propose)

    members = forms.MultipleChoiceField(label="Affected members", widget=forms.CheckboxSelectMultiple)
    measure = forms.ChoiceField(choices=list(MEASURES.items()), widget=forms.RadioSelect)
    prices = ProseField(
        required=False,
        help_text="A line for each that is repriced: its id or ticker, then the price in its own currency, "
        "as in “ZC 18.5”. The rest keep their last price.",
    )
    effective_on = DayField(label="At the open of")
    reason = ProseField()

    def prepare(self) -> None:
        part = self.subject
        if self.refusal(self.actor, part) is None and part.head:
            disrupted = drafting.disruption_on(Family(part), part, part.head.date)
            named = Security.named(disrupted.securities if disrupted else ())
            narrow(self, "members", [(code, f"{named[code]} ({code})") for code in sorted(named)])

    def perform(self, **fields: Any) -> Any:
        prices: dict[str, float | None] = dict.fromkeys(fields.pop("members"))
        for line in filter(str.strip, fields.pop("prices").splitlines()):
            security, price = _priced(line)
            if security.code not in prices:
                raise RefusalError(f"{security} has a price, but is not among the members that you named.")
            if prices[security.code] is not None:
                raise RefusalError(f"{security} has two prices.")
            prices[security.code] = price
        return drafting.propose(self.actor, self.subject, prices=prices, **fields)


def _priced(line: str) -> tuple[Security, float]:
    try:
        name, figure = line.rsplit(maxsplit=1)
        price = float(figure)
    except ValueError:
        price = math.nan
    if not 0 <= price < 1e12:
        raise RefusalError(f"“{line.strip()}” is not a member followed by a price, such as “ZC 18.5”.")
    return identifiers.find(name.strip()), price
