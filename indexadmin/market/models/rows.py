"""The rows of batches. Their columns are those of `calculations.archive.inputs.STORED`.

They have no foreign keys, whose checks would cost more than the import itself; references are checked beforehand.
"""

from typing import ClassVar, Self, TypeVar

from django.contrib.postgres.indexes import BrinIndex
from django.db import models

from indexadmin.core.records import permanent
from indexadmin.market.models.securities import Listing

_Row = TypeVar("_Row", bound=models.Model)


def _code() -> "models.TextField[str, str]":
    return models.TextField(db_collation="C")


class Rows(models.Manager[_Row]):
    def standing(self) -> models.QuerySet[_Row]:
        """Less those of retracted batches. Superseded ones are among them."""
        return self.exclude(batch__in=Retraction.objects.values("retracted"))


class Row(models.Model):
    date = models.DateField()
    batch = models.IntegerField()
    row = models.IntegerField()  # in the source file

    objects: ClassVar[Rows[Self]] = Rows()

    class Meta:
        abstract = True
        triggers = permanent()
        indexes = [BrinIndex(fields=["batch"], name="%(class)s_batch")]

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} of {self.date} in batch {self.batch}"


class SecurityRecord(Row, Listing):
    """`date` is the day from which its name, ticker, exchange and country hold."""

    pk = models.CompositePrimaryKey("security", "batch")
    security = _code()


class Price(Row):
    """A close keeps the digits of its file: a float gives back any decimal of up to 15."""

    pk = models.CompositePrimaryKey("security", "date", "batch")
    security = _code()
    close = models.FloatField()
    volume = models.FloatField(null=True)


class OverriddenPrice(Row):
    pk = models.CompositePrimaryKey("security", "date", "batch")
    security = _code()
    close = models.FloatField(null=True)  # none lifts an override


class CurrencyPair(models.Model):
    """The pairs that have rates, so that each one's latest is found without reading their history."""

    pk = models.CompositePrimaryKey("base", "quote")
    base = _code()
    quote = _code()

    def __str__(self) -> str:
        return f"{self.base}/{self.quote}"


class FxRate(Row):
    pk = models.CompositePrimaryKey("source", "base", "quote", "date", "batch")
    source = models.TextField(db_collation="C", blank=True, db_default="")  # such as a fixing's name
    reserved = models.BooleanField(null=True)  # for the indices that name its source
    exclusive = models.BooleanField(null=True)  # read by no other, even on a day that has no other rate
    base = _code()
    quote = _code()
    rate = models.FloatField()


class InterestRate(Row):
    pk = models.CompositePrimaryKey("currency", "date", "batch")
    currency = _code()
    rate = models.FloatField()


class SeriesValue(Row):
    """An outside index's level, or a named interest rate."""

    pk = models.CompositePrimaryKey("series", "date", "batch")
    series = _code()
    value = models.FloatField()


class ResearchValue(Row):
    pk = models.CompositePrimaryKey("security", "field", "date", "batch")
    security = _code()
    field = _code()
    value = models.TextField(blank=True)


class CountryRule(Row):
    pk = models.CompositePrimaryKey("country", "date", "batch")
    country = _code()
    market = models.TextField(blank=True)
    withholding_tax = models.FloatField(null=True)


class ListedMember(Row):
    pk = models.CompositePrimaryKey("index", "date", "security", "batch")
    index = models.TextField(blank=True)  # empty for the list of every index that has none of its own
    security = _code()
    weight = models.FloatField(null=True)


class FormerLevel(Row):
    """As another calculator published it."""

    pk = models.CompositePrimaryKey("index", "variant", "date", "batch")
    index = models.TextField(blank=True)  # empty as for a list of members
    variant = _code()
    level = models.FloatField()
    divisor = models.FloatField(null=True)


class FormerHolding(Row):
    pk = models.CompositePrimaryKey("index", "date", "variant", "security", "batch")
    index = models.TextField(blank=True)
    variant = models.TextField(blank=True)  # empty for all
    security = _code()
    shares = models.FloatField(null=True)
    weight = models.FloatField(null=True)
    free_float = models.FloatField(null=True)
    capping_factor = models.FloatField(null=True)


class Investee(Row):
    pk = models.CompositePrimaryKey("investee", "date", "batch")
    investee = _code()
    category = models.TextField(blank=True)
    funding = models.FloatField(null=True)
    company = models.TextField(blank=True)


class FundingRound(Row):
    pk = models.CompositePrimaryKey("batch", "row")
    investee = _code()
    investor = _code()
    kind = models.TextField(blank=True)
    amount = models.FloatField(null=True)
    lead = models.BooleanField(null=True)
    round_total = models.FloatField(null=True)
    valuation = models.FloatField(null=True)
    stake = models.FloatField(null=True)


class Closure(Row):
    pk = models.CompositePrimaryKey("exchange", "date", "batch")
    exchange = _code()
    closed = models.BooleanField()


class Session(Row):
    """A day that stands over its exchange's calendar."""

    pk = models.CompositePrimaryKey("exchange", "date", "batch")
    exchange = _code()
    open = models.BooleanField()
    early_close = models.BooleanField(null=True)


class CalendarYear(Row):
    """As `calculations.calendars.years.Year`."""

    pk = models.CompositePrimaryKey("calendar", "date", "batch")
    calendar = _code()
    week = models.TextField(blank=True)
    closed = models.TextField(blank=True)
    opened = models.TextField(blank=True)
    early = models.TextField(blank=True)


class Retraction(Row):
    """`date` is the first day that the retracted batch bore on."""

    pk = models.CompositePrimaryKey("retracted", "batch")
    retracted = models.IntegerField()


class Disruption(Row):
    pk = models.CompositePrimaryKey("scope", "target", "date", "batch")
    scope = _code()  # security, exchange or index
    target = _code()
    last_day = models.DateField(null=True)

    def __str__(self) -> str:
        return f"Disruption of {self.target} from {self.date}"
