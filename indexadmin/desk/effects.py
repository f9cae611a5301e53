"""What a corporate action would do, for those who enter and confirm it."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np
from django.db.models import QuerySet

from calculations.actions import Action, theoretical_price
from calculations.archive.inputs import Lens, market_as_known
from calculations.arrays import day64
from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.market.rates import major_currency
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.tables import Column, Table
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.previews import last_settled, preview
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index
from indexadmin.market import known
from indexadmin.market.cautions import cautions, last_close
from indexadmin.market.models import Security
from indexadmin.market.models.actions import NOTIFICATIONS, Terms

_MOST_INDICES = 12


def holding(person: User, code: str) -> QuerySet[Index]:
    """Of the indices that this person works on, those that hold the security at their latest close or after it."""
    return Index.objects.worked_on_by(person).filter(status=Index.Status.LIVE, held__contains=[code]).order_by("name")


def holders(person: User, code: str) -> list[Index]:
    return list(holding(person, code).defer("held", "draft_text").prefetch_related("parent"))


def _theoretical(terms: Terms, security: Security) -> dict[str, Any]:
    price = last_close(terms.security, terms.ex_date)
    if price is None or terms.type in NOTIFICATIONS:
        return {}
    ratio = Fraction(terms.ratio) if terms.ratio else None
    action = Action(terms.ex_date, terms.security, terms.type, ratio, terms.cash["amount"], price=terms.cash["price"])
    if terms.currency and terms.currency != security.currency:
        rows = (store := known.Known.at()).rows_for([terms.security], price.date, price.date)
        rate = market_as_known(rows, Lens(""), store.batch, calendars=store.calendars()).fx.on(
            np.array([day64(price.date)]), terms.currency, security.currency
        )[0]
        if np.isnan(rate):
            raise CalculationError(f"There is no FX rate from {major_currency(terms.currency)} to {security.currency}.")
        action = action.converted(float(rate))
    after = theoretical_price(action, price.close)
    return {"close": price, "theoretical": after, "factor": after / price.close}


def _timing(terms: Terms, security: Security, index: Index, family: Family, entered_on: date) -> Iterator[str]:
    if terms.ex_date <= settled_day(index):
        if terms.type not in NOTIFICATIONS:
            yield (
                f"{index} has published {terms.ex_date} already. "
                "Once confirmed, this goes to its committee as a correction."
            )
    elif days := family.rules(index).operations.action_notice_days:
        with suppress(CalculationError):  # a day beyond the calendar has its own caution
            if family.calendars.of_listing(security.exchange).shift(terms.ex_date, -days) < entered_on:
                yield f"{index} asks for {counted(days, 'trading day')} of notice, and this gives less."


def effect_of(
    person: User, terms: Terms, itself: int | None = None, entered_on: date | None = None, *, warn: bool = True
) -> dict[str, Any]:
    security = Security.objects.get(code=terms.security)
    rows = []
    context: dict[str, Any] = {
        "security": security,
        "terms": terms,
        "cautions": cautions(terms, itself) if warn else [],
    }
    try:
        context |= _theoretical(terms, security)
    except CalculationError as error:
        context["cautions"].append(str(error))
    indices = holders(person, terms.security)
    if warn and terms.type not in NOTIFICATIONS:
        rest = Index.objects.filter(pk__in=[one.pk for one in indices[_MOST_INDICES:]], latest__date__gte=terms.ex_date)
        if late := rest.count():
            context["cautions"].append(f"{terms.ex_date} is published already for {late:,} of the indices not shown.")
    for index in indices[:_MOST_INDICES]:
        family = Family(index)
        context["cautions"] += _timing(terms, security, index, family, entered_on or clock.today()) if warn else ()
        close = last_settled(index, terms.ex_date)
        if close is None or terms.cancelled:
            continue
        try:
            adjustments = preview(family, index, close, terms).adjustments
        except CalculationError as error:
            context["cautions"].append(f"{index}: {error}")
            continue
        left_to_committee = terms.type in family.rules(index).committee.events
        remark = "Its committee may choose another treatment." * left_to_committee
        rows += [
            one._asdict() | {"index": index, "note": f"{one.note or ''} {remark}".strip()}
            for one in adjustments
            if one.security
        ]
        rows += [] if adjustments else [{"index": index, "note": f"No change. {remark}".strip()}]
    columns = [
        Column("Index", "index", "name", link="index.get_absolute_url"),
        Column("Variant", "variant"),
        Column("Id", "security", "code", minor=True),
    ]
    for name, kind in (("shares", "shares"), ("divisor", "rate")):
        columns += [Column(f"{name.capitalize()} {when}", f"{name}_{when}", kind) for when in ("before", "after")]
    note = "At the last close before the ex-date." + f" Shown are {_MOST_INDICES} of {len(indices)} indices." * (
        len(indices) > _MOST_INDICES
    )
    table = Table(
        "Effect on each index",
        [*columns, Column("Note", "note", "prose", minor=True)],
        rows,
        "No index is affected.",
        note=note,
    )
    return context | {"effects": table}
