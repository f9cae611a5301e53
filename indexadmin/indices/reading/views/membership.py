"""Why a security was in or out of an index on a day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations.levels.maintenance import MAINTENANCE
from indexadmin.core import clock
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.display import reasons
from indexadmin.indices.display.candidates import history_table
from indexadmin.indices.display.tables import weight_steps
from indexadmin.indices.ledger.classes import entries, questions
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in
from indexadmin.indices.models import Close, Index
from indexadmin.indices.reading.views.common import launched, staff_index
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name


@dataclass(frozen=True)
class Turn:
    day: date
    after_the_close: bool
    held: bool
    why: str
    weight: float | None
    proposal: Proposal | None
    weighted: str = ""  # how the weight came about
    change: str = ""


def _at_compositions(index: Index, code: str) -> Iterator[Turn]:
    back_tested = {(one.name, one.scheduled): one for one in index.reviews.filter(proposal__kind=Launch.kind)}
    compositions = index.compositions.select_related("close", "proposal__current").defer("close__text").order_by("pk")
    # A correction puts the same composition into effect again; the latest stands.
    for one in {(one.close.date, one.proposal_id, one.plan.review.name): one for one in compositions}.values():
        review, proposal = one.plan.review, one.proposal
        account = (
            back_tested[review.name, review.scheduled].result if Launch.is_in(proposal) else Rebalance.of(proposal)
        )
        selected, why = account.candidates.get(code, (False, "Not a candidate of the pool."))
        state = one.state
        held = code in state.securities
        if held and (phase := state.phase) and code not in phase.securities:
            why = f"It is being sold over {phase.closes} closes. {why}"
        elif held and not selected:
            cause = "A member's spin-off" if code in state.uncomposed else "A new list of members"
            why = f"{cause} brought it in after the fixing day."
        elif code in state.reserves and one.plan.reserves:
            why = f"{why}. It is reserve no. {state.reserves.index(code) + 1}"
        elif selected and not held:
            why = f"It left or was dropped between selection and effect. {why}"
        # Where weights are only set on a later fixing day, the account's are no more than indicative.
        weighted = weight_steps(account, code) if one.plan.weights is not None else ""
        after_the_close = one.close.previous_day is not None
        yield Turn(
            one.close.date, after_the_close, held, reasons.in_words(why), one.target.get(code), proposal, weighted
        )


def _at_events(index: Index, code: str) -> Iterator[Turn]:
    closes = index.closes.filter(text__contains='"shares_before"').exclude(status=Close.Status.REPLACED)
    for close in closes.filter(text__regex=r'"shares_(after|before)":0\.0,').order_by("date", "-pk").distinct("date"):
        own = (one for one in close.adjustments if one.security == code and 0 in (one.shares_before, one.shares_after))
        moves = (one for one in own if one.shares_before != one.shares_after or one.type not in MAINTENANCE)
        # The variants move alike.
        for entry in {(one.date, one.type): one for one in moves}.values():
            decided = [one.proposal for one in close.instructions if code in (one.security, one.successor, one.child)]
            why = f"{type_name(entry.type)}. {entry.note or ''}"
            proposal = Proposal.objects.filter(pk__in=list(filter(None, decided))).first()
            yield Turn(entry.date, entry.date < close.date, bool(entry.shares_after), why, None, proposal)


def _at_the_takeover(index: Index, code: str) -> Iterator[Turn]:
    if index.taken_over_on:
        close = Close.objects.on(index, index.taken_over_on)
        held = code in held_in(close.state)
        why = f"It was {'' if held else 'not '}among the holdings that were taken over from the former calculator."
        yield Turn(close.date, False, held, why, None, close.run.proposal)


def turns(index: Index, code: str) -> list[Turn]:
    """Each composition and each event that put the security in or out, oldest first."""
    found = [*_at_the_takeover(index, code), *_at_compositions(index, code), *_at_events(index, code)]
    ordered = []
    held = False
    for turn in sorted(found, key=lambda turn: (turn.day, turn.after_the_close)):
        change = ("stays" if held else "added") if turn.held else "removed" if held else "out"
        ordered.append(replace(turn, change=change))
        held = turn.held
    return ordered


def standing_on(history: list[Turn], day: date) -> tuple[Turn | None, Turn | None]:
    """The turn that governs the day's close, and the one that last put the security in or out, if any has."""
    before = [turn for turn in history if (turn.day, turn.after_the_close) <= (day, False)]
    moved = next((turn for turn in reversed(before) if turn.change in ("added", "removed")), None)
    return (before[-1] if before else None), moved


class OnDay(Filters):
    date = DayField(label="At the close of")


@allow(STAFF)
def membership(request: Request, pk: int, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    security = get_object_or_404(Security, pk=pk)
    filters = OnDay(request.GET)
    day = (filters.cleaned_data["date"] if filters.is_valid() else None) or clock.today()
    history = turns(index, security.code)
    governing, moved = standing_on(history, day)
    decision = Column("Decision", "proposal.title", "prose", link="proposal.get_absolute_url")
    columns = [
        Column("Day", "day", "date"),
        Column("Change", "change", "status"),
        Column("Weight", "weight", "percent"),
        Column("Why", "why", "prose"),
        Column("How the weight came about", "weighted", "prose", minor=True),
        decision,
    ]
    family = Family(index)
    asked = questions(family.rulebook())
    fields = {*asked, *index.root.pool_entries.filter(security=security.code).values_list("field", flat=True)}
    judged = entries(family, [security.code], fields).get(security.code, [])
    context = {
        "title": f"{security} in {index}",
        "section": "indices",
        "index": index,
        "security": security,
        "filters": filters,
        "day": day,
        "governing": governing,
        "moved": moved,
        "history": Table("Every review and event", columns, history[::-1], per_page=50),
        "judgements": history_table("Classifications", asked, judged),
    }
    return page(request, "indices/membership.html", context)
