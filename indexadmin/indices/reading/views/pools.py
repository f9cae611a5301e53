"""The pool against today's screens, and each review's frozen copy of it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from django import forms
from django.db.models import Case, JSONField, When
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations.archive.inputs import judgements
from calculations.errors import CalculationError
from calculations.rulebook.clauses import marked
from calculations.rulebook.consistency import reads_held_weight
from calculations.selection import screening
from calculations.selection.fields import Fields
from calculations.selection.select import ineligible, screened, take_steps
from calculations.weighting.weigh import unweighable
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.formats import choice
from indexadmin.core.operations import DayField, offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table, get
from indexadmin.governance import discussion
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.display import tables
from indexadmin.indices.ledger.family import Family, held_in, state_after, stock_state
from indexadmin.indices.ledger.previews import last_settled
from indexadmin.indices.models import Index, ReviewRecord
from indexadmin.indices.reading.views.common import frame, known_at, launched, staff_index


class PoolFilters(Filters):
    date = DayField(label="As of")
    show = forms.ChoiceField(
        label="Candidates",
        choices=[
            ("members", "Members"),
            ("in", "Would be selected"),
            ("out", "Would be left out"),
            ("near", "Near a threshold"),
        ],
    )
    q = forms.CharField(label="Search")


@dataclass(frozen=True)
class Candidate:
    security: str
    member: bool
    selected: bool
    reason: str
    judgements: dict[str, str]
    screens: list[screening.Outcome | None]


def pool_on(family: Family, index: Index, day: date) -> tuple[list[str], list[Candidate]]:
    """The screens' names, and each candidate with its judgements, its outcome on each screen and the verdict."""
    close = last_settled(index, day) if index.head else None
    held = held_in(state_after(close)) if close else ()
    stepper = family.reviewing(index, (day, day), held)
    market = stepper.market
    if not len(market.closes.dates):
        raise CalculationError(f"No prices are stored for the pool up to {day}.")
    members = market.securities.mask(held)
    fields = Fields(stepper.rulebook, stepper.calculation.prices, day, members)
    if close and close.date in stepper.calculation.prices.dates and reads_held_weight(stepper.rulebook):
        fields.held_weights = np.zeros(len(members))
        fields.held_weights[members] = stepper.calculation.weights(stock_state(close, after=True))
    verdicts = take_steps(fields, screened(fields, family.rulebook(day).parts))
    verdicts.record(unweighable(fields.within(verdicts.selected.copy())))
    eligible = verdicts.candidates.copy()
    eligible[[column for column, _, _ in ineligible(fields, verdicts.candidates)]] = False
    screens = screening.every_screen(fields.within(eligible), verdicts)
    judged = {name: market.research.on(day, name).text for name in judgements(family.rulebook(day))}
    columns = np.flatnonzero(verdicts.candidates)
    rows = [
        Candidate(
            security=str(market.securities.ids[column]),
            member=bool(members[column]),
            selected=bool(verdicts.selected[column]),
            reason=reason,
            judgements={name: str(values[column]) for name, values in judged.items()},
            screens=[by_column.get(column) for _, by_column in screens],
        )
        for column, reason in zip(columns.tolist(), verdicts.reasons_of(columns), strict=True)
    ]
    return [rule.cited("Screen") for rule, _ in screens], rows


def pool_day(family: Family, index: Index, asked: date | None) -> date:
    """The last calculation day up to the one asked for; by default, the last that has closed."""
    day = min(asked, clock.today()) if asked else index.latest.date if index.latest else clock.today()
    return family.calendar(index).on_or_before(day)


def _verdict(row: Candidate) -> str:
    """A screen that fails has its figures in its own column."""
    screened_out = any(one and not one.passes for one in row.screens)
    return "in" if row.selected else f"out\n{row.reason.partition(':')[0] if screened_out else row.reason}"


def _judgement_column(name: str) -> Column:
    return Column(choice(name).capitalize(), lambda row: choice(row.judgements[name]))


def _screen_column(name: str, at: int) -> Column:
    def text(row: Candidate) -> str:
        outcome = row.screens[at]
        if outcome is None or (outcome.passes and not outcome.near):
            return "" if outcome is None else "passes"
        verdict = "narrowly passes" if outcome.passes else "near miss" if outcome.near else "fails"
        return f"{verdict}\n{outcome.reason}"

    return Column(name, text, "status", minor=True)


@allow(STAFF)
def pool(request: Request, slug: str) -> HttpResponseBase:
    index = staff_index(request, slug)
    filters = PoolFilters(request.GET)
    family = Family(index)
    context = frame(request, index, family, "pool")
    if moment := known_at(request):
        run = family.root.runs.filter(at__lte=moment).order_by("pk").last()
        family = Family(index, run.batch, run.pool_mark) if run else family
    asked = filters.cleaned_data if filters.is_valid() else {}
    context |= {"filters": filters, "offers": offers(request.user, family.root, *offered_on("pool"))}
    try:
        day = pool_day(family, index, asked.get("date") or context["known"])
        screens, rows = pool_on(family, index, day)
    except CalculationError as error:
        return page(request, "indices/tables.html", context | {"problem": str(error)})
    note_coming_members(request.user, index)
    choices: dict[str, Callable[[Candidate], bool]] = {
        "members": lambda row: row.member,
        "in": lambda row: row.selected,
        "out": lambda row: not row.selected,
        "near": lambda row: any(one and one.near for one in row.screens),
    }
    wanted = choices.get(asked.get("show", ""), bool)
    text = asked.get("q", "").casefold()
    security, _ = tables.security_columns(row.security for row in rows)
    rows = [row for row in rows if wanted(row) and text in f"{get(row, security.value)} {row.security}".casefold()]
    columns = [
        security,
        Column("Member", lambda row: "Yes" if row.member else "", minor=True),
        Column("If reviewed", _verdict, "status"),
        *(_judgement_column(name) for name in judgements(family.rulebook(day))),
        *(_screen_column(name, at) for at, name in enumerate(screens)),
    ]
    rows.sort(key=lambda row: (row.member == row.selected, not row.selected, str(get(row, security.value))))
    note = f"Those that a review would add or remove come first. Near means within {screening.NEAR:.0%} of a threshold."
    table = Table(f"{len(rows)} candidates on {day}", columns, rows, "No candidate matches.", 100, note)
    return page(request, "indices/tables.html", context | {"pool": table})


@allow(STAFF)
def reviews(request: Request, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    columns = [
        Column("Review", str, link="get_absolute_url"),
        Column("Effective", "effective", "date"),
        Column(
            "Decision",
            lambda one: one.decision.title if one.decision else marked(one.cause or "Nothing to change"),
            "prose",
            link="decision.get_absolute_url",
        ),
        Column("Status", "decision.status", "status"),
    ]
    cause = Case(When(proposal=None, then=KeyTextTransform("cause", Cast("text", JSONField()))))
    rows = index.reviews.select_related("proposal").annotate(cause=cause).defer("text").order_by("-selection", "-pk")
    context = frame(request, index, Family(index), "reviews")
    rows = rows.filter(selection__lte=context["known"]) if context["known"] else rows
    return page(request, "indices/tables.html", context | {"reviews": Table("Reviews", columns, rows, per_page=50)})


def visible_review(person: User, pk: int) -> ReviewRecord:
    found = get_object_or_404(ReviewRecord, pk=pk, index__in=Index.objects.worked_on_by(person))
    if found.decision:
        discussion.note_view(person, found.decision)
    return found


@allow(STAFF)
def review(request: Request, pk: int) -> HttpResponseBase:
    found = visible_review(request.user, pk)
    account = found.result
    candidates = tables.candidates_table(f"{found}: the pool as it was, and the rules' own result", account)
    candidates.note = " ".join(
        map(marked, (account.cause, *account.questions, *account.warnings, *account.notes))
    ).strip()
    context = frame(request, found.index, Family(found.index), "reviews")
    context["offers"] = [("The decision", found.decision.get_absolute_url())] if found.decision else []
    context |= {"candidates": candidates, "limits": tables.limits_table(account)}
    context |= {"sizes": tables.sizes_table(account), "reserves": tables.reserves_table(account)}
    return page(request, "indices/tables.html", context)
