from typing import Any, ClassVar

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from calculations.market import IN_POOL
from calculations.rulebook import Rulebook, parse_rulebook
from calculations.tables.codes import CODES, FURTHER
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import DESK, SELECTION_PARTIES, Role, has_role
from indexadmin.core.addresses import address
from indexadmin.core.formats import choice
from indexadmin.core.records import fixed, never_deleted, permanent
from indexadmin.governance.kinds import About
from indexadmin.governance.models import Committee, Proposal, Seat

# Of each variant, with their labels.
IDENTIFIERS = {"isin": "ISIN", "ticker": "Ticker", "ric": "RIC"} | {name: CODES[name].label for name in FURTHER}
IS_CURRENCY = models.Q(part=models.F("currency"))


class Indices(models.Manager["Index"]):
    def in_own_currency(self) -> models.QuerySet["Index"]:
        """Indices and baskets, without the parts that give an index's levels in other currencies."""
        return self.exclude(IS_CURRENCY)

    def worked_on_by(self, person: User) -> models.QuerySet["Index"]:
        """Those whose inner workings this person may see."""
        if has_role(person, DESK):
            return self.all()
        seats = Seat.objects.held_by(person).values("committee")
        return self.filter(models.Q(committee__in=seats) | models.Q(oversight__in=seats))

    def selected_by(self, person: User) -> models.QuerySet["Index"]:
        """Those whose selection party this person is."""
        standing = Appointment.objects.filter(party=person, ended_at=None)
        return self.filter(pk__in=standing.values("index")) if has_role(person, SELECTION_PARTIES) else self.none()

    def published_to(self, person: Any) -> models.QuerySet["Index"]:
        """Those whose published levels, files and notices this person, or a stranger, may read."""
        allowed = models.Q(is_public=True)
        if has_role(person, DESK):
            allowed = models.Q()
        elif has_role(person, frozenset({Role.LICENSEE})):
            licensed = Licence.objects.filter(licensee=person, ended_at=None).values("index")
            allowed |= models.Q(pk__in=licensed) | models.Q(parent__in=licensed)
        elif has_role(person, SELECTION_PARTIES):
            appointed = self.selected_by(person).values("pk")
            allowed |= models.Q(pk__in=appointed) | models.Q(parent__in=appointed)
        elif person.is_authenticated:
            allowed |= models.Q(pk__in=self.worked_on_by(person).values("pk"))
        return self.filter(allowed).exclude(latest=None)


class Index(models.Model):
    """An index, or a part that shares its rulebook, pool and settings: a basket, or its levels in another currency."""

    class Status(models.TextChoices):
        DRAFT = "draft", "not launched"
        LIVE = "live", "live"
        TERMINATED = "terminated", "terminated"

    slug = models.SlugField(max_length=120, unique=True)
    name = models.TextField()
    currency = models.CharField(max_length=3)
    parent = models.ForeignKey("self", models.PROTECT, null=True, related_name="baskets")
    part = models.CharField(max_length=60, blank=True)  # a basket's name in the rulebook, or the currency
    committee = models.ForeignKey(Committee, models.PROTECT, related_name="indices")
    oversight = models.ForeignKey(Committee, models.PROTECT, null=True, related_name="+")
    status = models.CharField(max_length=12, choices=Status, default=Status.DRAFT)
    draft_text = models.TextField(blank=True)  # the rulebook, until the launch
    open_pool = models.BooleanField(default=True)

    sign_off = models.BooleanField(default=False)  # whether a clean level waits for a calculator
    is_public = models.BooleanField(default=False)
    identifiers = models.JSONField(default=dict)  # by variant

    launched_on = models.DateField(null=True)  # the last day of the history that the launch approved
    approved_on = models.DateField(null=True)  # the day of that decision, before which no level is live
    taken_over_on = models.DateField(null=True)  # its levels up to this day are the former calculator's
    judged_at = models.IntegerField(default=0)  # the batch that the launch saw
    methodology_reviewed_on = models.DateField(null=True)
    ends_on = models.DateField(null=True)

    # Where the daily run stands.
    head = models.ForeignKey("indices.Close", models.PROTECT, null=True, related_name="+")
    latest = models.ForeignKey("indices.Close", models.PROTECT, null=True, related_name="+")  # published
    held = ArrayField(models.TextField(), default=list)  # at the head's close or after it; for finding holders only
    obstacle = models.TextField(blank=True)
    is_blocked = models.BooleanField(default=False)
    due_at = models.DateTimeField(null=True)
    seen_batch = models.IntegerField(default=0)
    queued_at = models.DateTimeField(null=True)

    objects: ClassVar[Indices] = Indices()

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("slug", "parent_id", "part", "open_pool"),
            fixed("committee_id", "launched_on", "judged_at", when="OLD.launched_on IS NOT NULL", name="as_launched"),
        ]
        verbose_name_plural = "indices"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return address("index", self.slug)

    @property
    def root(self) -> "Index":
        return self.parent or self

    @property
    def is_currency(self) -> bool:
        return self.part == self.currency

    @property
    def about(self) -> About:
        return About(self.slug, self.name, self.committee, self.oversight)

    @property
    def about_its_rules(self) -> About:
        """The oversight committee decides on those, where the rulebook names one."""
        return About(self.slug, self.name, self.oversight, self.committee) if self.oversight else self.about


class RulebookVersion(models.Model):
    index = models.ForeignKey(Index, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    text = models.TextField()
    effective_on = models.DateField()
    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="+")

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["index", "number"], name="versions_in_order")]

    def __str__(self) -> str:
        return f"version {self.number}"

    @property
    def rulebook(self) -> Rulebook:
        return parse_rulebook(self.text)


class Statement(models.Model):
    """One version of the benchmark statement. Its wording is that of the revision which was approved."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="statements")
    number = models.PositiveIntegerField()
    rulebook = models.ForeignKey(RulebookVersion, models.PROTECT, related_name="+")
    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="+")
    approved_on = models.DateField()

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["index", "number"], name="statements_in_order")]

    def __str__(self) -> str:
        return f"Benchmark statement {self.number} of {self.index}"

    def get_absolute_url(self) -> str:
        return reverse("benchmark-statement", args=[self.index.slug], query={"version": self.number})


class PoolEntry(models.Model):
    """One approved judgement: whether a security is a candidate, or how it is classified."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="pool_entries")
    security = models.TextField(db_collation="C")
    field = models.TextField()
    value = models.TextField()
    date = models.DateField()
    rationale = models.TextField(blank=True)
    proposal = models.ForeignKey(Proposal, models.PROTECT, null=True, related_name="+")  # none for the launch's own

    class Meta:
        triggers = permanent()
        indexes = [models.Index(fields=["security"], name="pool_security")]

    def __str__(self) -> str:
        return f"{self.security}: {self.field} is {self.value}"

    def in_words(self, before: str = "") -> str:
        if self.field == IN_POOL:
            return "becomes a candidate" if self.value == "true" else "is no longer a candidate"
        now, was = ({"true": "yes", "false": "no"}.get(one) or choice(one) for one in (self.value or "none", before))
        return f"{choice(self.field)}{':' if self.value in ('true', 'false') else ' is'} {now}" + f", was {was}" * bool(
            was
        )


class Licence(models.Model):
    index = models.ForeignKey(Index, models.PROTECT, related_name="licences")
    licensee = models.ForeignKey(User, models.PROTECT, related_name="licences")
    granted_at = models.DateTimeField(default=clock.now)
    ended_at = models.DateTimeField(null=True)

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("index_id", "licensee_id", "granted_at"),
            fixed("ended_at", when="OLD.ended_at IS NOT NULL", name="ends_once"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["index", "licensee"], condition=models.Q(ended_at=None), name="one_licence")
        ]

    def __str__(self) -> str:
        return f"{self.index} to {self.licensee}"

    def get_absolute_url(self) -> str:
        return reverse("licences")


class Appointment(models.Model):
    """Of an index's selection party."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="appointments")
    party = models.ForeignKey(User, models.PROTECT, related_name="appointments")
    made_at = models.DateTimeField(default=clock.now)
    ended_at = models.DateTimeField(null=True)

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("index_id", "party_id", "made_at"),
            fixed("ended_at", when="OLD.ended_at IS NOT NULL", name="ends_once"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["index", "party"], condition=models.Q(ended_at=None), name="one_appointment"
            )
        ]

    def __str__(self) -> str:
        return f"{self.party} as selection party of {self.index}"

    def get_absolute_url(self) -> str:
        return reverse("appointments")


class Trial(models.Model):
    """A backtest that decides nothing."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="trials")
    text = models.TextField()
    outcome = models.JSONField()
    tried_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    tried_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Backtest of {self.index}"

    def get_absolute_url(self) -> str:
        return reverse("trial", args=[self.pk])
