from typing import ClassVar

from django.db import models
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import MEMBERS, Role, has_role
from indexadmin.core.records import fixed, never_deleted, permanent
from indexadmin.signatures.kinds import are_required


class Majority(models.TextChoices):
    SIMPLE = "simple", "more than half"
    TWO_THIRDS = "two_thirds", "two thirds"
    UNANIMOUS = "unanimous", "all"
    HALF = "half", "at least half"


class Committee(models.Model):
    name = models.CharField(max_length=200, unique=True)
    quorum = models.PositiveSmallIntegerField()
    majority = models.CharField(max_length=12, choices=Majority, default=Majority.SIMPLE)
    chair = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["name"]
        constraints = [models.CheckConstraint(name="quorum_of_someone", condition=models.Q(quorum__gte=1))]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("committee", args=[self.pk])

    @property
    def terms(self) -> dict[str, object]:
        """As the history gives them."""
        return {"name": self.name, "quorum": self.quorum, "majority": self.majority, "chair": str(self.chair or "")}

    def members(self) -> models.QuerySet[User]:
        return self.seat_holders().filter(is_active=True)

    def seat_holders(self) -> models.QuerySet[User]:
        """Deactivation takes away a person's sign-in, but not their seat."""
        seats = Seat.objects.current().filter(committee=self)
        return User.objects.filter(roles__contains=[Role.MEMBER], pk__in=seats.values("member"))

    def voters(self) -> models.QuerySet[User]:
        """Of a proposal that opens now. Otherwise one administrator could pick them, by deactivating the rest."""
        return self.seat_holders() if are_required() else self.members()

    def seats_person(self, person: User) -> bool:
        return Seat.objects.held_by(person).filter(committee=self).exists()


class Seats(models.Manager["Seat"]):
    def current(self) -> models.QuerySet["Seat"]:
        today = clock.today()
        return self.filter(models.Q(ends=None) | models.Q(ends__gte=today), starts__lte=today)

    def held_by(self, person: User) -> models.QuerySet["Seat"]:
        return self.current().filter(member=person) if has_role(person, MEMBERS) else self.none()


class Seat(models.Model):
    """A member's term, from its first day to its last."""

    committee = models.ForeignKey(Committee, models.PROTECT, related_name="seats")
    member = models.ForeignKey(User, models.PROTECT, related_name="seats")
    starts = models.DateField()
    ends = models.DateField(null=True)

    objects: ClassVar[Seats] = Seats()

    class Meta:
        triggers = [*never_deleted(), fixed("committee_id", "member_id", "starts")]

    def __str__(self) -> str:
        return f"{self.member} on {self.committee}"

    def get_absolute_url(self) -> str:
        return reverse("committee", args=[self.committee_id])

    @property
    def status(self) -> str:
        today = clock.today()
        return "ended" if self.ends and self.ends < today else "active" if self.starts <= today else "yet to start"


class Conflict(models.Model):
    """A declared interest. It is shown beside every proposal that touches its security, or beside all."""

    person = models.ForeignKey(User, models.PROTECT, related_name="conflicts")
    security = models.TextField(blank=True)
    description = models.TextField()
    declared_at = models.DateTimeField(default=clock.now)
    ended_at = models.DateTimeField(null=True)

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("person_id", "security", "description", "declared_at"),
            fixed("ended_at", when="OLD.ended_at IS NOT NULL", name="ends_once"),
        ]

    def __str__(self) -> str:
        return self.description

    def get_absolute_url(self) -> str:
        return reverse("conflicts")


class Meeting(models.Model):
    committee = models.ForeignKey(Committee, models.PROTECT, related_name="meetings")
    day = models.DateField()
    place = models.CharField(max_length=200, blank=True)
    agenda = models.ManyToManyField("governance.Proposal", related_name="meetings")
    # Filled once, when the minutes are signed off, with all that the PDF shows.
    minutes_text = models.TextField(blank=True)

    class Meta:
        triggers = permanent("OLD.minutes_text <> ''")

    def __str__(self) -> str:
        return f"Meeting of {self.committee} on {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("meeting", args=[self.pk])
