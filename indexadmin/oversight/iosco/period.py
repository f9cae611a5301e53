"""A period's record, of one index or of all."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from indexadmin.accounts.models import User
from indexadmin.audit.models import Event
from indexadmin.governance.models import Conflict, Decision, Proposal
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index
from indexadmin.oversight.models import Complaint
from indexadmin.oversight.views import registers


@dataclass
class Period:
    auditor: User
    since: date
    until: date
    index: Index | None

    @property
    def start(self) -> datetime:
        return datetime.combine(self.since, time.min, timezone.get_current_timezone())

    @property
    def end(self) -> datetime:
        """The first moment after it."""
        return datetime.combine(self.until + timedelta(1), time.min, timezone.get_current_timezone())

    def during(self, moment: str) -> Q:
        return Q(**{f"{moment}__gte": self.start, f"{moment}__lt": self.end})

    def standing(self, began: str, ended: str) -> Q:
        """At any time in it."""
        return Q(**{f"{began}__lt": self.end}) & (Q(**{ended: None}) | Q(**{f"{ended}__gte": self.start}))

    @cached_property
    def parts(self) -> QuerySet[Index]:
        return Index.objects.filter(Q(pk=self.index.pk) | Q(parent=self.index) if self.index else Q())

    @cached_property
    def families(self) -> list[Family]:
        """Of the indices that were live at any time in it."""
        launched = self.parts.filter(parent=None, approved_on__lte=self.until).exclude(ends_on__lt=self.since)
        return [Family(index) for index in launched.select_related("head").order_by("name")]

    @cached_property
    def logged(self) -> Counter[str]:
        """By action. What belongs to no index, such as market data or a seat, counts for each."""
        events = Event.objects.filter(self.during("at"), Q(index="") | Q(index__in=self.parts.values("slug")))
        return Counter(dict(events.values_list("action").annotate(Count("pk"))))

    @property
    def proposals(self) -> QuerySet[Proposal]:
        return Proposal.objects.filter(index__in=self.parts.values("slug"))

    @cached_property
    def decisions(self) -> list[Decision]:
        decided = Decision.objects.filter(self.during("decided_at"), proposal__in=self.proposals)
        return list(decided.select_related("proposal").order_by("pk"))

    def approved(self, kind: str) -> list[Decision]:
        return [one for one in self.decisions if one.approved and one.proposal.kind == kind]

    @cached_property
    def judgements(self) -> list[Decision]:
        listed = set(registers.judgements(self.auditor).filter(self.during("decision__decided_at")).values_list("pk"))
        return [one for one in self.decisions if (one.proposal_id,) in listed]

    @property
    def closes(self) -> QuerySet[Close]:
        """Those that the daily run made for its days."""
        return Close.objects.filter(index__in=self.parts, date__range=(self.since, self.until), run__kind="daily")

    @cached_property
    def complaints(self) -> list[Complaint]:
        """With any from before it that were still unanswered."""
        found = Complaint.objects.filter(self.standing("received_at", "answered_at"), index__in=self.parts)
        return list(found.select_related("index").order_by("pk"))

    @cached_property
    def conflicts(self) -> list[Conflict]:
        found = Conflict.objects.filter(self.standing("declared_at", "ended_at"))
        return list(found.select_related("person").order_by("pk"))
