from datetime import timedelta
from uuid import uuid4

from django.db import models
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.records import fixed, never_deleted, permanent


class Destination(models.Model):
    """Where one licensee gets its files, or its notices."""

    class Kind(models.TextChoices):
        SFTP = "sftp", "Daily files by SFTP"
        WEBHOOK = "webhook", "Notices by webhook"

    class State(models.TextChoices):
        ACTIVE = "active"
        PAUSED = "paused"
        ENDED = "ended"

    licensee = models.ForeignKey(User, models.PROTECT, related_name="destinations")
    kind = models.CharField(max_length=10, choices=Kind)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    scheme = models.CharField(max_length=5)
    host = models.TextField()
    port = models.PositiveIntegerField()
    username = models.TextField(blank=True)
    folder = models.TextField(blank=True)
    host_keys = models.TextField(blank=True)  # a pin on each line
    public_key = models.TextField(blank=True)  # ours, where we sign in with a key
    secrets = models.TextField()  # encrypted; see vault.py
    late_after = models.PositiveIntegerField()  # minutes

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("licensee_id", "kind"),
            fixed("state", when="OLD.state = 'ended'", name="ends_once"),
        ]

    def __str__(self) -> str:
        return f"{self.licensee}: {self.address}"

    def get_absolute_url(self) -> str:
        return reverse("destination", args=[self.pk])

    @property
    def address(self) -> str:
        """Without a webhook's path, which often holds a token."""
        server = f"[{self.host}]" if ":" in self.host else self.host
        server += "" if self.port == PORTS[self.scheme] else f":{self.port}"
        if self.kind == self.Kind.WEBHOOK:
            return f"{self.scheme}://{server}/…"
        folder = self.folder if self.folder.startswith("/") else f"/~/{self.folder}" * bool(self.folder)
        return f"sftp://{self.username}@{server}{folder}"

    @property
    def is_held(self) -> bool:
        return self.state == self.State.PAUSED or (self.state == self.State.ACTIVE and self.link.is_restored)

    @property
    def status(self) -> str:
        if self.state == self.State.ACTIVE and self.link.is_restored:
            return "paused by a restore"
        return "failing" if self.state == self.State.ACTIVE and self.link.fault else self.state


PORTS = {"sftp": 22, "https": 443, "http": 80}


class Link(models.Model):
    """When a destination is next tried. What came of each try is an `Attempt`."""

    destination = models.OneToOneField(Destination, models.PROTECT, primary_key=True, related_name="link")
    queued_at = models.DateTimeField(null=True)
    sending = models.ForeignKey("Dispatch", models.PROTECT, null=True, related_name="+")  # a killed worker leaves it
    failures = models.PositiveIntegerField(default=0)  # in a row, of the destination as a whole
    fault = models.TextField(blank=True)
    retry_at = models.DateTimeField(null=True)
    alerted_at = models.DateTimeField(null=True)
    is_restored = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Link to {self.destination}"


def new_message_id() -> str:
    return f"msg_{uuid4().hex}"


class Dispatches(models.QuerySet["Dispatch"]):
    def waiting(self) -> "Dispatches":
        return self.filter(state=Dispatch.State.WAITING)

    def owed(self) -> "Dispatches":
        return self.filter(state__in=(Dispatch.State.WAITING, Dispatch.State.FAILED))

    def late(self) -> "Dispatches":
        return self.owed().filter(due_at__lt=clock.now())

    def ready(self) -> "Dispatches":
        """To be tried now. A test goes even to a destination that is paused, or has just failed."""
        now = clock.now()
        is_open = models.Q(destination__state=Destination.State.ACTIVE, destination__link__is_restored=False)
        is_open &= ~models.Q(destination__link__retry_at__gt=now)
        return self.waiting().exclude(retry_at__gt=now).filter(is_open | models.Q(file=None, notice=None))


class Dispatch(models.Model):
    """One file or notice for one destination. With neither it is a test."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DELIVERED = "delivered"
        FAILED = "failed"
        WITHHELD = "withheld"
        CANCELLED = "cancelled"

    destination = models.ForeignKey(Destination, models.PROTECT, related_name="dispatches")
    file = models.ForeignKey("publication.Delivery", models.PROTECT, null=True, related_name="+")
    notice = models.ForeignKey("publication.Notice", models.PROTECT, null=True, related_name="+")
    # Not the key, which a restored copy would give out a second time.
    message_id = models.CharField(max_length=36, default=new_message_id)
    repeats = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    queued_at = models.DateTimeField(default=clock.now)
    due_at = models.DateTimeField(null=True)  # a test is never late
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    refusals = models.PositiveIntegerField(default=0)
    retry_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    remark = models.TextField(blank=True)  # why it is as it is

    objects = Dispatches.as_manager()

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("destination_id", "file_id", "notice_id", "message_id", "repeats_id", "queued_at", "due_at"),
            fixed("state", "ended_at", when="OLD.state = 'delivered'", name="stays_delivered"),
        ]
        indexes = [
            models.Index(fields=["destination"], condition=models.Q(state__in=("waiting", "failed")), name="owed")
        ]

    def __str__(self) -> str:
        # Administrators read this, and may not read a notice's title.
        if self.notice:
            return f"Notice {self.notice_id} of {self.notice.index}: {self.notice.get_kind_display().lower()}"
        return str(self.file or "A test")

    def get_absolute_url(self) -> str:
        return reverse("dispatch", args=[self.pk])

    @property
    def is_test(self) -> bool:
        return not (self.file_id or self.notice_id)

    @property
    def is_owed(self) -> bool:
        return self.state in (self.State.WAITING, self.State.FAILED) and not self.is_test

    @property
    def is_late(self) -> bool:
        moment = clock.now() if self.is_owed else self.ended_at if self.state == self.State.DELIVERED else None
        return bool(moment and self.due_at and self.due_at < moment)

    @property
    def status(self) -> str:
        if self.is_late and self.state != self.State.FAILED:
            return "late" if self.is_owed else "delivered late"
        return self.state

    @classmethod
    def to(cls, destination: Destination, **content: models.Model | None) -> "Dispatch":
        due_at = clock.now() + timedelta(minutes=destination.late_after)
        return cls(destination=destination, due_at=due_at, **content)


class Attempt(models.Model):
    dispatch = models.ForeignKey(Dispatch, models.PROTECT, related_name="attempts")
    at = models.DateTimeField(default=clock.now)
    address = models.TextField()  # as it was then
    succeeded = models.BooleanField()
    outcome = models.TextField()

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return self.outcome
