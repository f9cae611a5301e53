"""An index held against another calculator's levels."""

from django.db import models

from indexadmin.core import clock
from indexadmin.core.records import fixed, never_deleted, permanent
from indexadmin.indices.models.indices import Index


class ParallelRun(models.Model):
    """An index that has none runs with these defaults."""

    class Mode(models.TextChoices):
        AUTOMATIC = "automatic", "If it is being taken over, or has levels of another calculator"
        ON = "on", "Always"
        OFF = "off", "Never"

    index = models.OneToOneField(Index, models.PROTECT, primary_key=True, related_name="+")
    mode = models.CharField(max_length=12, choices=Mode, default=Mode.AUTOMATIC)
    tolerance_bp = models.FloatField(default=1.0)
    mark = models.TextField(blank=True)  # of what it was last calculated from

    class Meta:
        triggers = [*never_deleted(), fixed("index_id")]

    def __str__(self) -> str:
        return f"The parallel run of {self.index}"

    @classmethod
    def of(cls, index: Index) -> "ParallelRun":
        return cls.objects.filter(index=index).first() or cls(index=index)


class ParallelResult(models.Model):
    """One is added whenever the parallel run comes out otherwise than before."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="parallel_results")
    in_shadow = models.BooleanField()  # before the launch
    batch = models.IntegerField()
    at = models.DateTimeField(default=clock.now)
    summary = models.TextField()
    text = models.TextField()  # a `parallel.record.Record`

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return self.summary
