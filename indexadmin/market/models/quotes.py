from django.db import models


class LiveQuote(models.Model):
    """The latest intraday price of a security, or rate of a pair such as EUR/USD. No close ever reads these."""

    pk = models.CompositePrimaryKey("is_fx", "code")
    is_fx = models.BooleanField()
    code = models.TextField(db_collation="C")
    value = models.FloatField()
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.code} {self.value}"
