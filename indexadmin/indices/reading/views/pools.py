"""The pool: each candidate against the rules, with its classes and what is pending."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from operator import attrgetter
from urllib.parse import urlencode

from django import forms
from django.db.models import Q
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.safestring import SafeString

from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.selection.screening import NEAR, Outcome
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField, narrow, options
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.indices.deciding.classification.operations import ChangePool
from indexadmin.indices.deciding.classification.pending import Pending, pending
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.nomination.content import Nomination
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.deciding.supply.content import Supply
from indexadmin.indices.display import reasons
from indexadmin.indices.display.candidates import Class, Figures, classes_of, figures_of, worth_showing
from indexadmin.indices.ledger import surveys
from indexadmin.indices.ledger.classes import entries, questions
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.surveys import Candidate
from indexadmin.indices.models import Index
from indexadmin.indices.reading.views.common import frame, known_at, staff_index
from indexadmin.market.models import Security

_PER_PAGE = 25


class PoolFilters(Filters):
    date = DayField(label="As of")
    show = forms.ChoiceField(
        label="Candidates",
        choices=[
            ("members", "Members"),
            ("in", "Would be selected"),
            ("out", "Would be left out"),
            ("changing", "Would join or leave"),
            ("near", "Near a threshold"),
            ("pending", "With something pending"),
        ],
    )
    judged = forms.ChoiceField(label="Class")
    q = forms.CharField(label="Search")


@dataclass(frozen=True)
class Row:
    candidate: Candidate
    security: Security
    verdict: str
    why: str
    figures: Figures
    classes: list[Class]
    pending: list[Pending]
    story: str
    classify: str


class Pool:
    """As of a day that is asked for; or else on the last close, with today's candidates and classes."""

    def __init__(self, person: User, family: Family, index: Index, asked: date | None) -> None:
        self._family, self._index = family, index
        day = surveys.pool_day(family, index, asked)
        self.is_current = asked is None
        self.judged_on = clock.today() if self.is_current else day
        self.questions = questions(family.rulebook(day))
        self.pending = pending(person, family, index) if self.is_current else {}
        if self.is_current:
            self.survey = surveys.current(family, index, self.pending)
        else:
            self.survey = surveys.survey(family, index, day, slot="earlier")
        note_coming_members(person, index)

    def classes(self, candidates: Sequence[Candidate]) -> dict[str, list[Class]]:
        codes = [one.security for one in candidates]
        history = entries(self._family, codes, self.questions) if self.questions else {}
        return {code: classes_of(self.questions, history.get(code, ()), self.judged_on) for code in codes}

    @cached_property
    def all_classes(self) -> dict[str, list[Class]]:
        return self.classes(self.survey.candidates)

    def matching(self, show: str = "", judged: str = "", q: str = "") -> list[Candidate]:
        choices: dict[str, Callable[[Candidate], bool]] = {
            "members": attrgetter("member"),
            "in": attrgetter("selected"),
            "out": lambda one: not one.selected,
            "changing": lambda one: one.selected != one.member,
            "near": attrgetter("near"),
            "pending": lambda one: one.security in self.pending,
        }
        found = list(filter(choices.get(show), self.survey.candidates))
        field, _, value = judged.partition(":")
        if field in self.questions:
            at, default = list(self.questions).index(field), self.questions[field].default
            found = [one for one in found if (self.all_classes[one.security][at].value or default) == value]
        if q:
            named = Security.objects.filter(Q(name__icontains=q) | Q(code__icontains=q) | Q(ticker__iexact=q))
            codes = set(named.values_list("code", flat=True))
            found = [one for one in found if one.security in codes]
        return found

    def rows(self, candidates: Sequence[Candidate], may_classify: bool) -> Iterator[Row]:
        named, classes = Security.named(one.security for one in candidates), self.classes(candidates)
        form = ChangePool.address(self._family.root)
        for one in candidates:
            security, figures = named[one.security], figures_of(self.survey, one)
            fails = any(not figure.outcome.passes for figure in figures.measured)
            # What a figure doesn't tell: an exit, a missing price, or a fallback that takes it all the same.
            why = one.reason.partition(". ")[0] if one.selected == fails and (one.in_pool or one.member) else ""
            yield Row(
                one,
                security,
                verdict_of(one),
                reasons.in_words(why),
                figures,
                worth_showing(classes[one.security], self.questions),
                self.pending.get(one.security, []),
                reverse("membership", args=[security.pk, self._index.slug]) if self._index.head_id else "",
                f"{form}?{urlencode({'security': one.security})}" if may_classify else "",
            )

    def columns(self) -> list[Column]:
        """Those of the downloads, which have a cell for each thing that the page shows."""
        names = cache(lambda: Security.named(one.security for one in self.survey.candidates))
        outcomes = cache(attrgetter("outcomes"))

        def of_class(label: str, at: int, part: str) -> Column:
            return Column(label, lambda one: getattr(self.all_classes[one.security][at], part))

        def of_outcome(label: str, at: int, part: Callable[[Outcome], object]) -> Column:
            return Column(label, lambda one: part(found) if (found := outcomes(one)[at]) else None)

        columns = [
            Column("Security", lambda one: str(names()[one.security])),
            Column("Id", "security"),
            Column("Member", lambda one: "Yes" if one.member else ""),
            Column("If reviewed", verdict_of),
            Column("Why", "reason"),
            Column("Distance to the nearest threshold", "distance"),
            Column("Pending", lambda one: "; ".join(map(str, self.pending.get(one.security, ())))),
        ]
        for at, question in enumerate(self.questions.values()):
            parts = {"": "in_words", " since": "since", " rationale": "rationale"}
            columns += [of_class(f"{question.label}{suffix}", at, part) for suffix, part in parts.items()]
        for at, hurdle in enumerate(self.survey.hurdles):
            columns += [
                of_outcome(hurdle.cited, at, lambda one: f"{'passes' if one.passes else 'fails'}: {one.reason}"),
                of_outcome(f"{hurdle.name}: figure", at, attrgetter("value")),
                of_outcome(f"{hurdle.name}: threshold", at, attrgetter("threshold")),
            ]
        return columns


def verdict_of(one: Candidate) -> str:
    if not (one.in_pool or one.member):
        return "not a candidate"
    return (
        ("in, stays" if one.member else "in, would join")
        if one.selected
        else "out, would leave"
        if one.member
        else "out"
    )


@allow(STAFF)
def pool(request: Request, slug: str) -> HttpResponseBase:
    index = staff_index(request, slug)
    family, filters = Family(index), PoolFilters(request.GET)
    context = frame(request, index, family, "pool")
    if moment := known_at(request):
        run = family.root.runs.filter(at__lte=moment).order_by("pk").last()
        family = Family(index, run.batch, run.pool_mark) if run else family
    values = [
        (f"{name}:{value}", f"{question.label}: {question.in_words(value)}")
        for name, question in questions(family.rulebook(clock.today())).items()
        for value in question.choices
    ]
    narrow(filters, "judged", [("", "Any"), *values])
    if not values:
        del filters.fields["judged"]
    asked = dict(filters.cleaned_data) if filters.is_valid() else {}
    context |= {"filters": filters, **options(request.user, family.root, *offered_on("pool"))}
    try:
        found = Pool(request.user, family, index, asked.pop("date", None) or context["known"])
    except CalculationError as error:
        return page(request, "indices/tables.html", context | {"problem": str(error)})
    candidates = found.matching(**asked)
    title = f"{counted(len(candidates), 'candidate')} on {found.survey.day}"
    note = f"The nearest to a threshold come first; near means within {NEAR:.0%} of it, and at least one place."
    note += " The figures are those of that close, and the members, candidates and classes today's." * found.is_current
    may_classify = ChangePool.refusal(request.user, family.root) is None

    def draw(shown: list[Candidate]) -> SafeString:
        rows = list(found.rows(shown, may_classify))
        return render_to_string("indices/candidates.html", {"rows": rows, "judged": any(one.classes for one in rows)})

    # These may be about companies that have no row yet.
    undecided = Proposal.objects.visible_to(request.user).filter(index=family.root.slug, state__in=UNDECIDED)
    if found.is_current and (others := undecided.filter(kind__in=(Nomination.kind, Supply.kind))).exists():
        context["proposed"] = proposal_table("Also proposed for the pool", others.order_by("pk"), "", with_index=False)
    table = Table(title, found.columns(), candidates, "No candidate matches.", _PER_PAGE, note, draw)
    return page(request, "indices/tables.html", context | {"pool": table})
