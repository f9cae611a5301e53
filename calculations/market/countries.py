"""Each country's market class and withholding tax, as of a day."""

from datetime import date
from typing import Any

import polars as pl

# A starting point, to be checked against the index's own tax advice.
_DEVELOPED = "AT AU BE CA CH DE DK ES FI FR GB HK IE IL IT JP LU NL NO NZ PL PT SE SG US"
_EMERGING = "AE BR CL CN CO CZ EG GR HU ID IN KR KW MX MY PH QA SA TH TR TW ZA"
SHIPPED_MARKETS = dict.fromkeys(_DEVELOPED.split(), "developed") | dict.fromkeys(_EMERGING.split(), "emerging")
SHIPPED_TAXES = {
    "AT": 0.275, "AU": 0.3, "BE": 0.3, "BR": 0.0, "CA": 0.25, "CH": 0.35, "CL": 0.35, "CN": 0.1, "CO": 0.2, "CZ": 0.35,
    "DE": 0.26375, "DK": 0.27, "EG": 0.05, "ES": 0.19, "FI": 0.35, "FR": 0.25, "GB": 0.0, "GR": 0.05, "HK": 0.0,
    "HU": 0.0, "ID": 0.2, "IE": 0.25, "IL": 0.25, "IN": 0.2, "IT": 0.26, "JP": 0.15315, "KR": 0.22, "MX": 0.1,
    "MY": 0.0, "NL": 0.15, "NO": 0.25, "NZ": 0.3, "PL": 0.19, "PT": 0.25, "SE": 0.3, "SG": 0.0, "TH": 0.1, "TW": 0.21,
    "US": 0.3, "ZA": 0.2,
}  # fmt: skip


class Countries:
    """The shipped table, overridden by rows that hold from their date, or always where they have none."""

    def __init__(self, frame: pl.DataFrame) -> None:
        rows = (row | {"date": row["date"] or date.min} for row in frame.iter_rows(named=True))
        self._rows: list[dict[str, Any]] = sorted(rows, key=lambda row: row["date"])

    @property
    def change_dates(self) -> list[date]:
        return sorted({date.min, *(row["date"] for row in self._rows)})

    def markets(self, day: date) -> dict[str, str]:
        return SHIPPED_MARKETS | {r["country"]: r["market"] for r in self._rows if r["date"] <= day and r["market"]}

    def taxes(self, day: date) -> dict[str, float]:
        rows = (row for row in self._rows if row["date"] <= day and row["withholding_tax"] is not None)
        return SHIPPED_TAXES | {row["country"]: row["withholding_tax"] for row in rows}
