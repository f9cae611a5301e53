from django.db import models
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.records import fixed, permanent
from indexadmin.indices.models import Index


class Verification(models.Model):
    index = models.ForeignKey(Index, models.PROTECT, null=True, related_name="+")  # none for the chain and the inputs
    scope = models.TextField()
    summary = models.TextField()
    differences = models.JSONField()
    covered = models.TextField(blank=True)  # what this run checked, in words
    checked_since = models.DateField(null=True)  # all of its scope has been checked on this day or later
    asked_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # none for the nightly one
    at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"Verification of {self.scope}"

    def get_absolute_url(self) -> str:
        return reverse("verification", args=[self.pk])

    @property
    def coverage(self) -> str:
        since = f" All of it has been checked on or after {self.checked_since}." if self.checked_since else ""
        return self.covered + since

    @property
    def status(self) -> str:
        return "differs" if self.differences else "verified"


class Pack(models.Model):
    index = models.ForeignKey(Index, models.PROTECT, related_name="+")
    since = models.DateField()
    until = models.DateField()
    sha256 = models.CharField(max_length=64)
    made_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"{self.index.slug}_{self.since}_{self.until}.zip"

    def get_absolute_url(self) -> str:
        return reverse("pack", args=[self.pk])


class Complaint(models.Model):
    index = models.ForeignKey(Index, models.PROTECT, related_name="+")
    complainant = models.CharField(max_length=200)
    text = models.TextField()
    involved = models.ManyToManyField(User, related_name="+")
    received_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    received_at = models.DateTimeField(default=clock.now)
    investigator = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    findings = models.TextField(blank=True)
    investigated_at = models.DateTimeField(null=True)
    answer = models.TextField(blank=True)
    answered_at = models.DateTimeField(null=True)

    class Meta:
        triggers = [
            *permanent("OLD.answered_at IS NOT NULL"),
            fixed("index_id", "complainant", "text", "received_by_id", "received_at"),
        ]

    def __str__(self) -> str:
        return f"Complaint no. {self.pk} about {self.index}"

    def get_absolute_url(self) -> str:
        return reverse("complaint", args=[self.pk])

    @property
    def status(self) -> str:
        return "answered" if self.answered_at else "investigated" if self.investigated_at else "received"
