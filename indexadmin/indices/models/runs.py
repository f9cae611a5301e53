"""What the daily run stores."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from django.db import models
from django.urls import reverse
from pydantic_core import from_json

from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.archive.stepping import AnyState, state_from_json
from calculations.arrays import Floats
from calculations.checks import Finding
from calculations.errors import CalculationError
from calculations.factors import Factors
from calculations.history import BACK_TESTED
from calculations.levels import State
from calculations.levels.log import Adjustment
from calculations.reviews import Plan
from calculations.reviews.account import Account, WeightsAccount
from calculations.takeover import FORMER
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.addresses import address
from indexadmin.core.records import ExactField, fixed, permanent
from indexadmin.governance.models import Proposal
from indexadmin.indices.models.indices import Index, RulebookVersion

LIVE = "live"


class Run(models.Model):
    """What was known when some steps were taken."""

    class Kind(models.TextChoices):
        HISTORY = "history", "the history approved at launch"
        DAILY = "daily", "the daily run"
        CORRECTION = "correction", "a correction"

    index = models.ForeignKey(Index, models.PROTECT, related_name="runs")
    kind = models.CharField(max_length=12, choices=Kind)
    batch = models.IntegerField()
    pool_mark = models.BigIntegerField()
    engine = models.CharField(max_length=20)
    proposal = models.ForeignKey(Proposal, models.PROTECT, null=True, related_name="+")  # the launch or the correction
    at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, at batch {self.batch}"


def stands(known_at: datetime | None = None, close: str = "") -> models.Q:
    """Whether a close is published and not restated, now or at a past moment. `close` is the field that leads to it."""
    then = {"published_at__lte": known_at} if known_at else {}
    own = {"status": Close.Status.PUBLISHED, **then}
    # NOT EXISTS, since the planner expects one row from an outer join that is tested for null.
    # Saying that they restate something lets it read those few at once, instead of looking for each close's.
    restatements = Close.objects.filter(restates__isnull=False, **then)
    restated = models.Exists(restatements.filter(restates=models.OuterRef(close or "pk")))
    return models.Q(~restated, **{f"{close}__{name}" if close else name: value for name, value in own.items()})


def former(close: str = "") -> models.Q:
    """Whether a close is the former calculator's. `close` is the field that leads to it."""
    to = f"{close}__" if close else ""
    day = f"{to}index__taken_over_on"
    return models.Q(**{f"{day}__isnull": False, f"{to}date__lte": models.F(day)})


def with_hindsight(close: str = "") -> models.Q:
    """`Close.is_backtested`, as a condition."""
    to = f"{close}__" if close else ""
    early = models.Q(**{f"{to}date__lt": models.F(f"{to}index__approved_on")})
    return models.Q(**{f"{to}backtested": True}) | (early & ~former(close))


class Closes(models.Manager["Close"]):
    def standing(self, known_at: datetime | None = None) -> models.QuerySet["Close"]:
        return self.filter(stands(known_at))

    def last_word(self, index: Index, day: Any) -> "Close | None":
        """What was last made public for a day: a level, or its withdrawal."""
        public = self.filter(index=index, date=day, published_at__isnull=False, restated_by=None)
        return public.defer("text").first()

    def withdrawals(self, index: Index, known_at: datetime | None = None) -> models.QuerySet["Close"]:
        """Those that are still the last word on their days, now or at a past moment."""
        then = {"published_at__lte": known_at} if known_at else {}
        restated = models.Exists(Close.objects.filter(restates=models.OuterRef("pk"), **then))
        return self.filter(~restated, index=index, status=Close.Status.WITHHELD, restates__isnull=False, **then)

    def on(self, index: Index, day: Any) -> "Close":
        """The one that the calculation goes on from, which after a correction needn't be the published one."""
        return self.filter(index=index, date=day).exclude(status=Close.Status.REPLACED).latest("pk")

    def holding(self, index: Index, day: Any) -> "Close":
        """The one whose `state_on` has that day's holdings."""
        return self.on(index, max(day, index.taken_over_on or day))


class Worked(models.Model):
    """Keeps the engine's work as JSON in `text`. `details` is for the API; code reads the typed properties."""

    text: Any

    class Meta:
        abstract = True

    @cached_property
    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = from_json(self.text)  # as exact as `json`, and quicker on floats
        return details

    @property
    def left_out(self) -> tuple[int, ...]:
        """The batches that it was calculated without, since the committee had rejected their correction."""
        return tuple(self.details.get("left_out", ()))

    @property
    def instructions(self) -> Instructions:
        return tuple(map(DecidedInstruction.from_json, self.details.get("instructions", ())))


class Close(Worked):
    """One calculation of one day. A day that is calculated again gets a new one."""

    class Status(models.TextChoices):
        CALCULATED = "calculated", "awaiting sign-off"
        HELD = "held", "held"
        PUBLISHED = "published", "published"
        WITHHELD = "withheld", "withheld in a disruption"
        REPLACED = "replaced", "replaced before publication"
        UNPUBLISHED = "unpublished", "recalculated, not published"

    index = models.ForeignKey(Index, models.PROTECT, related_name="closes", db_index=False)
    date = models.DateField()
    previous_day = models.DateField(null=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="closes")
    rulebook = models.ForeignKey(RulebookVersion, models.PROTECT, related_name="+", db_index=False)
    status = models.CharField(max_length=12, choices=Status)
    backtested = models.BooleanField(default=False)
    # JSON: the state, the adjustments and the committee's instructions. Back-tested days keep a state only at reviews.
    text = models.TextField()
    has_state = models.BooleanField(default=True)
    findings = models.JSONField(default=list)
    flag = models.TextField(blank=True)  # published with the level
    restates = models.OneToOneField("self", models.PROTECT, null=True, related_name="restated_by")
    published_at = models.DateTimeField(null=True)
    published_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    reason = models.TextField(blank=True)  # for clearing its findings

    objects: ClassVar[Closes] = Closes()
    # Only of its head does the daily run, which holds the index's lock, know these without asking each time.
    known_compositions: Sequence["Composition"] | None = None

    class Meta:
        triggers = [*permanent("OLD.status = 'published'"), fixed("index_id", "date", "run_id", "rulebook_id", "text")]
        indexes = [models.Index(fields=["index", "date"], include=["id", "status", "backtested"], name="close_day")]
        constraints = [
            models.UniqueConstraint(
                fields=["index", "date"], condition=models.Q(status="published", restates=None), name="published_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.index} on {self.date}"

    def get_absolute_url(self) -> str:
        return address("close", self.pk)

    @cached_property
    def state(self) -> AnyState:
        return state_from_json(self.details["state"])

    def state_on(self, day: Any) -> AnyState:
        """The close of a takeover also has the earlier days of a review that was under way."""
        if day == self.date:
            return self.state
        if str(day) not in self.details.get("earlier", {}):
            raise CalculationError(f"The index was taken over on {self.date}, and has no holdings for {day}.")
        return state_from_json(self.details["earlier"][str(day)])

    @property
    def is_former(self) -> bool:
        return bool(self.index.taken_over_on and self.date <= self.index.taken_over_on)

    @property
    def is_only_given(self) -> bool:
        """There is nothing behind its levels."""
        return not self.has_state and self.is_former

    @property
    def is_backtested(self) -> bool:
        """The first release left `backtested` off the days that it caught up after a launch."""
        approved_on = self.index.approved_on
        return self.backtested or bool(approved_on and self.date < approved_on and not self.is_former)

    @property
    def basis(self) -> str:
        return FORMER if self.is_former else BACK_TESTED if self.is_backtested else LIVE

    @property
    def caveat(self) -> str:
        """Its basis, unless it is live."""
        return "" if self.basis == LIVE else self.basis

    @property
    def exposure(self) -> dict[str, Floats]:
        return {currency: np.array(weights) for currency, weights in self.details.get("exposure", {}).items()}

    @property
    def start_plan(self) -> Plan | None:
        """Of a start day that was calculated again."""
        return Plan.from_json(self.details["plan"]) if "plan" in self.details else None

    @property
    def adjustments(self) -> list[Adjustment]:
        """Maintenance after the previous close comes first, and alone has a date of its own."""
        stored = self.details.get("adjustments", ())
        return [
            Adjustment(**one | {"date": date.fromisoformat(one["date"]) if "date" in one else self.date})
            for one in stored
        ]

    @property
    def found(self) -> list[Finding]:
        return [Finding.from_json(one, self.date) for one in self.findings]

    @property
    def findings_told(self) -> list[dict[str, Any]]:
        """For readers. Once it is no longer held, what it waited for may long have been settled."""
        waits = " awaits a second " if self.status == self.Status.HELD else " was at the time awaiting a second "
        return [one | {"message": one["message"].replace(" awaits a second ", waits)} for one in self.findings]

    @property
    def found_as_told(self) -> list[Finding]:
        return [one.reworded(told["message"]) for one, told in zip(self.found, self.findings_told, strict=True)]

    @property
    def findings_in_words(self) -> str:
        return " ".join(finding["message"] for finding in self.findings_told)

    @property
    def withdraws(self) -> bool:
        """The level that it restates, and gives none instead."""
        return self.status == Close.Status.WITHHELD and self.restates_id is not None

    @property
    def is_provisional(self) -> bool:
        """Withheld, with nothing resting on it: as the head, it follows new data with no decision."""
        return self.status == Close.Status.WITHHELD and not (self.withdraws or self.compositions.exists())

    @property
    def is_pending(self) -> bool:
        return self.status in (self.Status.CALCULATED, self.Status.HELD)


class Level(models.Model):
    close = models.ForeignKey(Close, models.PROTECT, related_name="levels", db_index=False)
    position = models.PositiveSmallIntegerField()  # of the variant in the rulebook
    variant = models.CharField(max_length=3)
    level = ExactField()
    unrounded = models.FloatField()
    divisor = models.FloatField(null=True)
    change = models.FloatField(null=True)  # since the previous close

    class Meta:
        triggers = permanent()
        # With close_day, a whole series is read from indexes alone: its rows lie a day's closes apart.
        indexes = [models.Index(fields=["close", "position"], include=["variant", "level"], name="level_of_close")]

    def __str__(self) -> str:
        return f"{self.variant} {self.level}"


class Composition(Worked):
    """One that took effect after a close."""

    close = models.ForeignKey(Close, models.PROTECT, related_name="compositions")
    run = models.ForeignKey(Run, models.PROTECT, related_name="compositions")
    rulebook = models.ForeignKey(RulebookVersion, models.PROTECT, related_name="+", db_index=False)
    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="compositions")
    index = models.ForeignKey(Index, models.PROTECT, related_name="compositions")
    # JSON: the plan, the final weights with their account, the instructions and the state after it.
    text = models.TextField()

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"Composition of {self.close}"

    def save(self, **options: Any) -> None:
        self.close.known_compositions = None
        super().save(**options)

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_json(self.details["plan"])

    @property
    def target(self) -> Mapping[str, float]:
        """The final weights."""
        return dict(self.details["target"])

    @property
    def account(self) -> WeightsAccount | None:
        """Of weights that were set only on the fixing day."""
        return WeightsAccount.from_json(self.details["account"]) if self.details["account"] else None

    @property
    def as_fixed(self) -> Plan:
        """Its plan, with the weights and any factors that the fixing day gave."""
        target, factors, by = self.target, self.details.get("factors"), self.details.get("price_factors")
        return replace(
            self.plan,
            securities=tuple(target),
            weights=tuple(target.values()),
            weighed_among=(),
            factors=tuple(Factors(*factors[code]) for code in target) if factors else (),
            price_factors=tuple(by[code] for code in target) if by else (),
        )

    @cached_property
    def state(self) -> State:
        return State.from_json(self.details["state"])


class ReviewRecord(models.Model):
    """A review as the rules gave it on its selection day, with a frozen copy of its pool."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="reviews", db_index=False)
    name = models.TextField()
    scheduled = models.DateField()
    selection = models.DateField()
    effective = models.DateField()
    proposal = models.ForeignKey(
        Proposal, models.PROTECT, null=True, related_name="reviews"
    )  # none where nothing changes
    text = models.TextField()

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["index", "scheduled", "name"], name="reviewed_once")]

    def __str__(self) -> str:
        return f"{self.name[:1].upper()}{self.name[1:]} review of {self.selection}".replace("review review", "review")

    def get_absolute_url(self) -> str:
        return reverse("review", args=[self.pk])

    @cached_property
    def decision(self) -> Proposal | None:
        """Its proposal or, where that was put to the committee again, the last that followed."""
        last = self.proposal
        while last and last.state in (Proposal.State.REJECTED, Proposal.State.WITHDRAWN) and (later := last.follower):
            last = later
        return last

    @cached_property
    def account(self) -> dict[str, Any]:
        """As JSON, for the API."""
        account: dict[str, Any] = json.loads(self.text)
        return account

    @property
    def result(self) -> Account:
        return Account.from_json(self.account)
