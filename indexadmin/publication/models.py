from django.db import models
from django.urls import reverse

from indexadmin.accounts.models import Firm
from indexadmin.core import clock
from indexadmin.core.formats import shown
from indexadmin.core.records import permanent
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Close, Index
from indexadmin.publication.pushing import models as pushing  # noqa: F401 - Django looks for models here


class Notice(models.Model):
    class Kind(models.TextChoices):
        LAUNCH = "launch", "Launch"
        REVIEW = "review", "Review result"
        EXTRAORDINARY = "extraordinary", "Extraordinary adjustment"
        ACTIONS = "actions", "Coming corporate actions"
        ADJUSTMENT = "adjustment", "Adjustment in force"
        MAINTENANCE = "maintenance", "Routine maintenance"
        CONSULTATION = "consultation", "Consultation"
        METHODOLOGY = "methodology", "Methodology change"
        CORRECTION = "correction", "Correction"
        DISRUPTION = "disruption", "Disruption"
        TERMINATION = "termination", "Termination"
        COMMITTEE = "committee", "From the committee"

    index = models.ForeignKey(Index, models.PROTECT, related_name="notices")
    key = models.TextField()  # of its occasion, which gets one notice only
    kind = models.CharField(max_length=20, choices=Kind)
    title = models.TextField()
    body = models.TextField()
    table = models.JSONField(default=list)  # rows of text, the first being the heading
    divisors = models.JSONField(null=True)  # for each variant, as text: before and, where it is known, after
    versions = models.JSONField(default=list)  # of the corporate actions that it tells of
    proposal = models.ForeignKey(Proposal, models.PROTECT, null=True, related_name="notices")
    issued_at = models.DateTimeField(default=clock.now)
    firm = models.ForeignKey(Firm, models.PROTECT, null=True, related_name="+")  # as worded then

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["index", "key"], name="one_notice_an_occasion")]

    def __str__(self) -> str:
        return f"{self.index}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("notice", args=[self.pk])

    @property
    def administrator(self) -> str:
        return self.firm.name if self.firm else ""

    @property
    def disclaimer(self) -> str:
        return self.firm.disclaimer if self.firm else ""

    @property
    def divisor_table(self) -> list[list[str]]:
        rows = [
            [one["variant"], *(shown(one[side], "exact") for side in ("before", "after") if one[side])]
            for one in self.divisors or ()
        ]
        width = max(map(len, rows), default=0)
        heading = ["Variant", "Divisor before", "Divisor after"][:width]
        return [row + [""] * (width - len(row)) for row in (heading, *rows)] if rows else []

    @property
    def as_text(self) -> str:
        tables = ("\n".join(" | ".join(row) for row in rows) for rows in (self.table, self.divisor_table))
        issuer = f"Issued by {self.firm}" if self.firm else ""
        return "\n\n".join(filter(None, (self.body, *tables, issuer, self.disclaimer)))


class Delivery(models.Model):
    """One daily file. Where its content changes, there is a new one, and the first stays."""

    class Kind(models.TextChoices):
        LEVELS = "levels", "Levels"
        CLOSING = "closing", "Closing composition"
        OPENING = "opening", "Next opening composition"
        PRO_FORMA = "pro-forma", "Pro-forma composition"
        ACTIONS = "actions", "Coming corporate actions"

    index = models.ForeignKey(Index, models.PROTECT, related_name="deliveries", db_index=False)
    close = models.ForeignKey(Close, models.PROTECT, related_name="deliveries")
    date = models.DateField()
    kind = models.CharField(max_length=12, choices=Kind)
    version = models.PositiveSmallIntegerField()
    path = models.TextField()  # in Django's default storage
    sha256 = models.CharField(max_length=64)
    rows_digest = models.CharField(max_length=64)  # without the audit chain's head, which moves all the time
    audit_sequence = models.BigIntegerField()
    audit_hash = models.CharField(max_length=64)
    made_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()
        constraints = [models.UniqueConstraint(fields=["index", "date", "kind", "version"], name="one_file_a_version")]

    def __str__(self) -> str:
        return self.path.rpartition("/")[2]

    def get_absolute_url(self) -> str:
        return reverse("delivery", args=[self.pk])


class Outbox(models.Model):
    """Whether an index has news that hasn't been turned into notices and files."""

    index = models.OneToOneField(Index, models.PROTECT, primary_key=True, related_name="outbox")
    done_on = models.DateField(null=True)
    queued_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Outbox of {self.index}"
