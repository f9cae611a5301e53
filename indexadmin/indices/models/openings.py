"""The next day's holdings, and the intraday level that is made from them."""

import json
from dataclasses import dataclass
from datetime import date, datetime

from django.db import models

from calculations.documents import Document
from calculations.factors import Factors
from indexadmin.core import clock
from indexadmin.indices.models.indices import Index


@dataclass(frozen=True)
class Maintained:
    """One change that a rulebook prescribes between reviews."""

    day: date
    security: str
    type: str
    shares_before: float
    shares_after: float
    note: str


@dataclass(frozen=True)
class Owed:
    """A payer's dividend that is reinvested at the close."""

    security: str
    currency: str
    fx: float
    amounts: list[float]  # in that currency, by variant


@dataclass(frozen=True)
class OpeningTerms(Document):
    """Figures are by security, and those in rows also by variant."""

    closed_on: date
    quotes_from: datetime | None
    variants: tuple[str, ...]
    currency: str
    decimals: int
    every_seconds: int | None
    securities: tuple[str, ...]
    currencies: list[str]
    prices: list[float]
    adjusted: list[list[float]]
    fx: list[float]
    frozen: list[str]
    shares: list[list[float]]
    divisors: list[float]
    factors: tuple[Factors, ...] = ()
    owed: tuple[Owed, ...] = ()
    maintenance: tuple[Maintained, ...] = ()
    in_doubt: bool = False  # by the checks on that maintenance
    causes: tuple[tuple[str, str], ...] = ()  # of other adjustments than for ordinary dividends: a security and a type


class Opening(models.Model):
    """The next day's holdings after its actions, and the latest intraday level made from them. Always remade."""

    index = models.OneToOneField(Index, models.PROTECT, primary_key=True, related_name="opening")
    day = models.DateField()
    text = models.TextField()
    digest = models.CharField(max_length=64)
    opens_at = models.DateTimeField(null=True)
    closes_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Opening of {self.day}"

    @property
    def terms(self) -> OpeningTerms:
        return OpeningTerms.from_json(json.loads(self.text))


class IntradayLevel(models.Model):
    index = models.OneToOneField(Index, models.PROTECT, primary_key=True, related_name="intraday")
    levels = models.JSONField()  # by variant, as text
    calculated_at = models.DateTimeField()
    quoted_at = models.DateTimeField(null=True)  # the newest quote of any member

    STALE_SECONDS = 120

    def __str__(self) -> str:
        return f"Intraday level at {self.calculated_at}"

    @property
    def is_stale(self) -> bool:
        return self.quoted_at is None or (clock.now() - self.quoted_at).total_seconds() > self.STALE_SECONDS
