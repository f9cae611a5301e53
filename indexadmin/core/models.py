from django.conf import settings
from django.db import models
from django.urls import reverse

from indexadmin.core import clock


class Job(models.Model):
    """Long work that a person waits for. It is done, with all that it writes, in one transaction."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=60)
    title = models.TextField()
    arguments = models.JSONField()
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField(default=clock.now)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    result_url = models.TextField(blank=True)
    retry_url = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["id"], condition=models.Q(state="waiting"), name="job_waiting")]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])


class UnsentTask(models.Model):
    """One that the broker didn't take. The next sweep offers it again."""

    task = models.TextField()
    arguments = models.JSONField()

    def __str__(self) -> str:
        return self.task


class Remembered(models.Model):
    """See `remembering.py`. Any row may go at any time: the table is in no backup, and a crash empties it."""

    slot = models.TextField(primary_key=True, db_collation="C")
    mark = models.CharField(max_length=64)  # a hash of what the value was made from
    value = models.BinaryField()
    kept_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.slot


class Messages(models.QuerySet["Mail"]):
    def unsent(self) -> "Messages":
        return self.filter(sent_at=None, discarded_at=None)

    def waiting(self) -> "Messages":
        return self.unsent().filter(set_aside_at=None)

    def due(self) -> "Messages":
        return self.waiting().exclude(retry_at__gt=clock.now())

    def undelivered(self) -> "Messages":
        """Tried in vain: delayed, or set aside."""
        return self.unsent().exclude(fault="")


class Mail(models.Model):
    """The outbox. A message is written with the change that it tells of, and sent once that is committed."""

    key = models.TextField(unique=True)
    to = models.EmailField()
    subject = models.TextField()
    body = models.TextField()
    sent_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(default=0)  # that failed
    tried_at = models.DateTimeField(null=True)
    fault = models.TextField(blank=True)  # of the last attempt
    retry_at = models.DateTimeField(null=True)
    set_aside_at = models.DateTimeField(null=True)
    discarded_at = models.DateTimeField(null=True)

    objects = Messages.as_manager()

    class Meta:
        indexes = [models.Index(fields=["id"], condition=models.Q(sent_at=None), name="mail_unsent")]

    def __str__(self) -> str:
        # Administrators read this, and may not read the subject.
        return f"{self.about} to {self.to}"

    def get_absolute_url(self) -> str:
        return reverse("mail")

    @property
    def about(self) -> str:
        kinds = {"invitation": "Invitation", "reset": "Password reset", "address": "Change of address"}
        return kinds.get(self.key.partition(" ")[0], "Message")

    @property
    def status(self) -> str:
        return "set aside" if self.set_aside_at else "delayed"


class Heartbeat(models.Model):
    process = models.CharField(max_length=20, primary_key=True)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.process


class RememberedReply(models.Model):
    """The reply to an API write that carried an Idempotency-Key."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    key = models.CharField(max_length=200)
    request_digest = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    body = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_reply_a_key")]

    def __str__(self) -> str:
        return self.key
