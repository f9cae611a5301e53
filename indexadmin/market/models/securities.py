from collections.abc import Iterable

from django.db import models

from indexadmin.core.addresses import address


class Listing(models.Model):
    currency = models.CharField(max_length=3)
    exchange = models.CharField(max_length=10)
    country = models.CharField(max_length=2)
    name = models.TextField(blank=True)
    company = models.TextField()
    type = models.TextField()
    listed = models.DateField(null=True)
    isin = models.CharField("ISIN", max_length=12, blank=True)
    ticker = models.TextField(blank=True)
    wkn = models.CharField("WKN", max_length=6, blank=True, default="", db_default="")
    bloomberg_ticker = models.TextField("Bloomberg ticker", blank=True, default="", db_default="")
    figi = models.CharField("FIGI", max_length=12, blank=True, default="", db_default="")

    class Meta:
        abstract = True


class Security(Listing):
    """As it stands today, for pages and searches. Calculations read its records instead."""

    code = models.TextField(unique=True, db_collation="C")  # the permanent id, by which every other table names it

    def __str__(self) -> str:
        return self.name or self.code

    def get_absolute_url(self) -> str:
        return address("security", self.pk)

    @staticmethod
    def label(code: str) -> str:
        """Its name and its id, for what goes on the record."""
        name = Security.objects.filter(code=code).values_list("name", flat=True).first()
        return f"{name} ({code})" if name else code

    @staticmethod
    def named(codes: Iterable[str]) -> dict[str, "Security"]:
        return Security.objects.in_bulk(set(codes), field_name="code")
