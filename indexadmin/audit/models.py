import json
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.contrib.postgres.search import SearchVectorField
from django.db import models

from calculations.evidence.chain import SEALS
from indexadmin.core.addresses import address
from indexadmin.core.records import permanent

# Most of any log. The history leaves them out unless asked.
ROUTINE = (
    "proposal.viewed",
    "person.signed_in",
    "level.published",
    "level.calculated",
    "files.delivered",
    "batch.stored",
)


class _SearchWords(models.Func):
    template = "to_tsvector('simple', summary || ' ' || coalesce(details_text::jsonb ->> 'reason', ''))"
    output_field = SearchVectorField()


class Event(models.Model):
    """It names people and things by their permanent keys, so that it can be read with nothing else at hand."""

    sequence = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField()
    actor = models.CharField(max_length=150, blank=True)  # empty for the system
    action = models.CharField(max_length=60)
    summary = models.TextField()
    index = models.CharField(max_length=120, blank=True)
    security = models.TextField(blank=True)
    proposal = models.BigIntegerField(null=True)
    details_text = models.TextField()
    request_id = models.CharField(max_length=40, blank=True)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)
    words = models.GeneratedField(expression=_SearchWords(), output_field=SearchVectorField(), db_persist=True)

    class Meta:
        triggers = permanent()
        indexes = [
            *(models.Index(fields=[key, "sequence"], name=f"event_{key}") for key in ("actor", "action", "index")),
            models.Index(fields=["security", "sequence"], condition=~models.Q(security=""), name="event_security"),
            models.Index(fields=["proposal", "sequence"], condition=~models.Q(proposal=None), name="event_proposal"),
            models.Index(fields=["at"], name="event_at"),
            models.Index(fields=["sequence"], condition=~models.Q(action__in=ROUTINE), name="event_notable"),
            GinIndex(fields=["words"], name="event_words"),
            # A search for a word's beginning reads every event that has it, and the routine ones share their words.
            GinIndex(fields=["words"], condition=~models.Q(action__in=ROUTINE), name="event_notable_words"),
        ]

    def __str__(self) -> str:
        return self.summary

    def get_absolute_url(self) -> str:
        return address("event", self.sequence)

    @property
    def details(self) -> dict[str, Any]:
        return {name: value for name, value in json.loads(self.details_text).items() if name != SEALS}

    @property
    def who(self) -> str:
        return self.actor or "system"


class Seal(models.Model):
    """One write of one row, as a hash of each column. Triggers make these, and no page shows them."""

    table = models.TextField(db_collation="C")
    key = models.TextField(db_collation="C")
    before = models.BinaryField(null=True)  # none where the row is new
    after = models.BinaryField(null=True)  # none where it is deleted
    event = models.BigIntegerField(null=True, db_index=True)  # whose hash covers it; none until the next is logged

    class Meta:
        triggers = permanent("OLD.event IS NOT NULL")
        indexes = [models.Index(fields=["table", "key"], name="seal_of_row")]

    def __str__(self) -> str:
        return f"Seal of {self.table} {self.key}"


class Layout(models.Model):
    """Columns that a table's seals have from here on, after those of its earlier layouts."""

    table = models.TextField()
    columns = ArrayField(models.TextField())
    fills = models.BinaryField()  # the hashes of what a migration put there, which earlier seals lack

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"Layout of {self.table}"
