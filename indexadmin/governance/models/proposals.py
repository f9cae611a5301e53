import json
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, ClassVar

import pgtrigger
from django.db import models
from django.urls import reverse

from calculations.documents import Document
from calculations.evidence.hashing import canonical, revision_hash
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import DESK, has_role
from indexadmin.core.addresses import address
from indexadmin.core.records import fixed, never_deleted, no_truncate, permanent, refusing
from indexadmin.governance.models.committees import Committee, Majority, Seat

UNDECIDED = ("draft", "open")
IN_PROGRESS = (*UNDECIDED, "approved")


class Proposals(models.Manager["Proposal"]):
    def visible_to(self, person: User) -> models.QuerySet["Proposal"]:
        if has_role(person, DESK):
            return self.all()
        seats = Seat.objects.held_by(person).values("committee")
        return self.filter(models.Q(committee__in=seats) | models.Q(also_seen_by__in=seats))

    def listed_for(self, person: User) -> models.QuerySet["Proposal"]:
        """A joint proposal stands for its parts, where they can see it."""
        visible = self.visible_to(person)
        return visible.filter(models.Q(part_of=None) | ~models.Q(part_of__in=visible.filter(index="").values("pk")))


class Proposal(models.Model):
    class State(models.TextChoices):
        DRAFT = "draft"
        OPEN = "open"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        APPLIED = "applied"

    kind = models.CharField(max_length=30)
    index = models.CharField(max_length=120)  # its slug; empty for a joint one, whose parts have theirs
    index_name = models.TextField()
    security = models.TextField(blank=True)
    key = models.TextField(blank=True)  # of the matter, so that only one proposal about it is in progress
    committee = models.ForeignKey(Committee, models.PROTECT, related_name="proposals")
    also_seen_by = models.ForeignKey(Committee, models.PROTECT, null=True, related_name="+")
    proposer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # none for the system
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    created_at = models.DateTimeField(default=clock.now)
    # The joint proposal whose vote decides it. Until then it stays a draft.
    part_of = models.ForeignKey("self", models.PROTECT, null=True, related_name="parts")

    # These follow the current revision.
    current = models.ForeignKey("Revision", models.PROTECT, null=True, related_name="+")
    title = models.TextField()
    effective_on = models.DateField(null=True)
    votes_from = models.DateField(null=True)  # after a consultation
    deadline = models.DateField(null=True)
    lapsed = models.BooleanField(default=False)  # the index has gone past its effective day
    overdue_logged = models.BooleanField(default=False)
    inputs_mark = models.TextField(blank=True)  # of the data that it was last checked against

    # These are fixed when it opens.
    voters = models.ManyToManyField(User, related_name="+")
    quorum = models.PositiveSmallIntegerField(default=0)
    majority = models.CharField(max_length=12, choices=Majority, blank=True)

    announced_at = models.DateTimeField(null=True)
    outcome_note = models.TextField(blank=True)

    objects: ClassVar[Proposals] = Proposals()

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("kind", "index", "committee_id", "proposer_id", "created_at"),
            fixed("quorum", "majority", name="terms"),
            fixed("part_of_id", when="OLD.part_of_id IS NOT NULL", name="joins_once"),
            fixed("title", "effective_on", "votes_from", when="OLD.current_id = NEW.current_id", name="as_revised"),
            fixed("current_id", when=f"OLD.state NOT IN {UNDECIDED}", name="as_decided"),
            fixed("state", when=f"OLD.state NOT IN {IN_PROGRESS}", name="ends_once"),
        ]
        indexes = [
            models.Index(fields=["index", "kind", "state"], name="proposal_index"),
            models.Index(fields=["state", "deadline"], name="proposal_state"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["index", "key"],
                condition=models.Q(state__in=IN_PROGRESS) & ~models.Q(key=""),
                name="one_a_matter",
            )
        ]

    def __str__(self) -> str:
        return f"{self.index_name}: {self.title}"

    def get_absolute_url(self) -> str:
        return address("proposal", self.pk)

    @property
    def revision(self) -> "Revision":
        assert self.current
        return self.current

    @property
    def content(self) -> dict[str, Any]:
        """As JSON, for the API. Code reads it through its kind's `Content`."""
        return self.revision.content

    @staticmethod
    def about(**lookups: object) -> models.Q:
        """Those that match, and joint ones with a part that does."""
        return models.Q(**lookups) | models.Q(pk__in=Proposal.joints_with(**lookups))

    @staticmethod
    def joints_with(**lookups: object) -> models.QuerySet["Proposal", Any]:
        """The numbers of the joint proposals with such a part."""
        return Proposal.objects.filter(part_of__isnull=False, **lookups).values_list("part_of", flat=True)

    @property
    def authors(self) -> set[str]:
        """The usernames of those who wrote any revision, or the work in it."""
        made = self.revisions.exclude(author=None).values_list("author__username", flat=True)
        return {*filter(None, made), *self.revision.written_by}

    @property
    def key_of_its_rescission(self) -> str:
        return f"rescission of {self.pk}"

    @property
    def follower(self) -> "Proposal | None":
        """The one that has put it again."""
        later = Proposal.objects.filter(index=self.index, kind=self.kind, key=self.key, pk__gt=self.pk)
        return later.filter(current__text__contains=f'"follows":{self.pk},').first()

    @property
    def is_too_late(self) -> bool:
        """Whether it needs a new effective day before it can be approved."""
        return self.state in UNDECIDED and (self.lapsed or clock.today() > (self.deadline or date.max))

    @property
    def is_overdue(self) -> bool:
        on_the_day = self.effective_on is not None and clock.today() == self.effective_on == self.deadline
        return self.state == self.State.OPEN and (self.is_too_late or on_the_day)

    @property
    def status(self) -> str:
        if self.part_of_id and self.state == self.State.DRAFT:
            return self.State.OPEN.value
        return "overdue" if self.is_overdue else self.state

    @property
    def unopposed(self) -> "Unopposed | None":
        """Where it has been approved without a vote."""
        return self.decision.resolution.unopposed if self.state not in UNDECIDED and hasattr(self, "decision") else None

    @property
    def is_confidential(self) -> bool:
        return self.announced_at is None and self.state in IN_PROGRESS


class Electorate(Proposal.voters.through):  # type: ignore[misc,name-defined]
    """Gives the table of voters its triggers."""

    class Meta:
        proxy = True
        triggers = [refusing("terms", pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete), no_truncate()]


def fixing_terms() -> AbstractContextManager[None]:
    """Only within this does the database let a proposal's quorum, majority and voters be written."""
    lifted: AbstractContextManager[None] = pgtrigger.ignore("governance.Proposal:terms", "governance.Electorate:terms")
    return lifted


class Revision(models.Model):
    """What is voted on. Its hash covers its title and days as well as its content."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    text = models.TextField()
    hash = models.CharField(max_length=64)
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True)
    made_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["proposal", "number"], name="revisions_in_order")]

    def __str__(self) -> str:
        return f"revision {self.number}"

    def get_absolute_url(self) -> str:
        return f"{reverse('proposal', args=[self.proposal_id])}?revision={self.number}"

    @cached_property
    def body(self) -> dict[str, Any]:
        body: dict[str, Any] = json.loads(self.text)
        return body

    @property
    def content(self) -> dict[str, Any]:
        content: dict[str, Any] = self.body["content"]
        return content

    @property
    def written_by(self) -> tuple[str, ...]:
        return tuple(self.body.get("written_by", ()))

    @staticmethod
    def by(person: User) -> models.Q:
        """Those that they made, or that name them as a writer. Quotes within a text's strings are escaped."""
        named = re.escape(canonical(person.username))
        return models.Q(author=person) | models.Q(text__regex=rf'"written_by":\[[^]]*{named}[^]]*\]\}}$')

    @property
    def follows(self) -> int | None:
        return self.body.get("follows")

    def computed_hash(self) -> str:
        return revision_hash(self.proposal_id, self.number, self.text)


class Vote(models.Model):
    class Choice(models.TextChoices):
        APPROVE = "approve"
        REJECT = "reject"
        ABSTAIN = "abstain"

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="votes")
    voter = models.ForeignKey(User, models.PROTECT, related_name="+")
    choice = models.CharField(max_length=10, choices=Choice)
    comment = models.TextField(blank=True)
    cast_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["revision", "voter"], name="one_vote_each")]

    def __str__(self) -> str:
        return f"{self.voter}: {self.choice}"

    def get_absolute_url(self) -> str:
        return reverse("proposal", args=[self.revision.proposal_id])


class Remark(models.Model):
    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="%(class)ss")
    person = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField(default=clock.now)

    class Meta:
        abstract = True
        triggers = permanent()

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} by {self.person}"

    def get_absolute_url(self) -> str:
        return reverse("proposal", args=[self.proposal_id])


class Recusal(Remark):
    reason = models.TextField()

    class Meta(Remark.Meta):
        constraints = [models.UniqueConstraint(fields=["proposal", "person"], name="one_recusal_each")]


class Comment(Remark):
    text = models.TextField()
    respondent = models.CharField(max_length=200, blank=True)  # where it records a response to a consultation


class Attachment(Remark):
    name = models.TextField()
    sha256 = models.CharField(max_length=64)


@dataclass(frozen=True)
class Voter:
    username: str
    name: str
    position: str
    comment: str


@dataclass(frozen=True)
class Unopposed:
    """The rule under which a proposal is approved without a vote."""

    rulebook: int  # its version
    part: str  # the basket, if it is one's
    last_day: date  # to reject it

    def __str__(self) -> str:
        return (
            f"without a vote, under version {self.rulebook} of the rulebook, as nobody rejected it by {self.last_day}"
        )


@dataclass(frozen=True)
class Resolution(Document):
    """A decision's text: the votes, recusals and reasons, as they stood."""

    proposal: int
    title: str
    committee: str
    outcome: str
    revision: str  # its hash
    revision_number: int
    summary: list[str]
    effective_on: date | None
    quorum: int
    majority: str
    needed: int
    voters: list[Voter]
    part_of: int | None = None  # the joint proposal on which the votes were cast
    unopposed: Unopposed | None = None


class Decision(models.Model):
    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="decision")
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="+")
    approved = models.BooleanField()
    text = models.TextField()
    decided_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"Decision on {self.proposal}"

    @property
    def record(self) -> dict[str, Any]:
        """As JSON, for the API."""
        record: dict[str, Any] = json.loads(self.text)
        return record

    @cached_property
    def resolution(self) -> Resolution:
        return Resolution.from_json(self.record)
