from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.addresses import address
from indexadmin.core.records import permanent
from indexadmin.market.previews import Preview


class Batch(models.Model):
    """Numbered in commit order, so what was known at a batch never changes afterwards."""

    number = models.PositiveIntegerField(primary_key=True)
    kind = models.CharField(max_length=20)
    source = models.TextField()  # a file's name, or what was done by hand
    sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    options = models.JSONField(default=dict)
    reason = models.TextField(blank=True)
    rows = models.PositiveIntegerField()
    rows_digest = models.CharField(max_length=64)
    earliest = models.DateField(null=True)  # the first day that it can bear on
    stored_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    stored_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"batch {self.number} ({self.source})"

    def get_absolute_url(self) -> str:
        return self._address

    @cached_property
    def _address(self) -> str:
        """A page may link to hundreds of its rows."""
        return address("batch", self.number)

    def address_of(self, row: int | None) -> str:
        """Of one row of its file."""
        return self.get_absolute_url() + (f"?row={row}" if row else "")

    @classmethod
    def latest(cls) -> int:
        return cls.objects.order_by("-number").values_list("number", flat=True).first() or 0


class Upload(models.Model):
    """A file between its arrival and its import."""

    FOLDER = "folder"  # the `kind` of a zip of several tables

    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    kind = models.CharField(max_length=20)
    index = models.CharField(max_length=120, blank=True)  # whose list, for a members file
    options = models.JSONField(default=dict)
    preview = models.JSONField(default=dict)
    uploaded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    uploaded_at = models.DateTimeField(default=clock.now)
    outcome = models.TextField(blank=True)  # once imported
    read_by = ArrayField(models.BigIntegerField(), default=list)  # who said how it is to be read
    folder = models.ForeignKey("self", models.PROTECT, null=True, related_name="files")  # the zip that it came in

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @property
    def previewed(self) -> Preview:
        return Preview.from_json(self.preview)

    @property
    def batches(self) -> models.QuerySet[Batch]:
        """From this file, or from any that it holds."""
        return Batch.objects.filter(sha256__in=[self.sha256, *self.files.values_list("sha256", flat=True)])

    @property
    def key(self) -> str:
        """Of the request for those of its rows that wait for a second person."""
        return f"upload {self.pk}"

    @property
    def authors(self) -> list[User]:
        """None of them is a second person to what it changes."""
        return list(User.objects.filter(models.Q(pk=self.uploaded_by_id) | models.Q(pk__in=self.read_by)))

    @property
    def status(self) -> str:
        return "done" if self.outcome else "failed checks" if self.preview.get("bad") else "awaiting import"


class SavedMapping(models.Model):
    """How one vendor's files are read."""

    name = models.SlugField(unique=True)
    kind = models.CharField(max_length=20)
    options: "models.JSONField[dict[str, Any]]" = models.JSONField()
    saved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})"
