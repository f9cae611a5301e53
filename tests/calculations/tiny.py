"""Markets small enough to check on paper.

The usual index starts at 1000 on Monday with A at 100, B at 50 and C at 20, weighted 50%, 30% and 20%. Against the
divisor of a million it holds 5, 6 and 10 million shares, so its level is 5·A + 6·B + 10·C.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import tomlkit

from calculations import Market, parse_rulebook
from calculations.calendars import Calendars
from calculations.calendars.library import first_release
from calculations.editions import Edition
from calculations.levels import Calculation, State
from calculations.pricing import Prices
from calculations.reviews import Reviewer
from calculations.schedule import START, Review
from calculations.tables.schema import COLUMNS

MON, TUE, WED, THU, FRI = (date(2024, 3, day) for day in range(4, 9))
USUAL = {"A": [100] * 5, "B": [50] * 5, "C": [20] * 5}
WEIGHTS = {"A": 0.5, "B": 0.3, "C": 0.2}
VARIANTS = ["PR", "NTR", "GTR"]
FORMULAS = ["divisor", "shares"]


def weekday(count):
    """The weekday that many after Monday."""
    return np.busday_offset(MON, count).item()


def near(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-12)


def _as_text(value):
    return value if value is None or isinstance(value, str) else str(value).lower()


def table(kind, rows):
    """Rows as dicts, or as tuples of the table's first columns."""
    rows = [row if isinstance(row, dict) else dict(zip(COLUMNS[kind], row, strict=False)) for row in rows]
    extra = {name: pl.String for row in rows for name in row if name not in COLUMNS[kind]}
    texts = [{k: _as_text(v) if k in extra else v for k, v in row.items()} for row in rows]
    return pl.DataFrame(texts, schema=COLUMNS[kind] | extra)


def action(ex_date, security, type, ratio=None, **terms):
    return {"ex_date": ex_date, "security": security, "type": type, "ratio": ratio and str(ratio), **terms}


def _by_day(closes):
    return {weekday(count): close for count, close in enumerate(closes)}


def market(closes=None, *actions, securities=None, weights=WEIGHTS, **tables):
    """Closes are by weekday from Monday, with None for no quote, or by date. A, B and C stand still unless given."""
    closes = USUAL | (closes or {})
    listing = {"currency": "USD", "exchange": "OTCM", "country": "US"}
    rows = {
        "securities": [{"security": name} | listing | (securities or {}).get(name, {}) for name in closes],
        "prices": [
            (day, name, close)
            for name, series in closes.items()
            for day, close in (series if isinstance(series, dict) else _by_day(series)).items()
            if close is not None
        ],
        "actions": actions,
        "members": [(MON, name, weight) for name, weight in weights.items()],
    }
    return Market.from_frames({kind: table(kind, given) for kind, given in (rows | tables).items()})


def rulebook_text(**keys):
    usual = {"name": "Tiny", "currency": "USD", "calendar": "weekdays", "start": MON, "base_level": 1000}
    return tomlkit.dumps(usual | keys)


def rules(formula="divisor", *, calculation=None, **keys):
    given = {"selection": {"source": "members"}, "weighting": {"scheme": "given"}}
    return parse_rulebook(rulebook_text(calculation={"formula": formula} | (calculation or {}), **given | keys))


def levels(history, variant="PR"):
    return history.levels.filter(pl.col("variant") == variant)["level"].to_list()


@dataclass
class Run:
    levels: pl.DataFrame
    adjustments: pl.DataFrame
    state: State

    def shares(self, variant=0):
        """In millions."""
        return dict(zip(self.state.securities, (self.state.shares[variant] / 1e6).tolist(), strict=True))


def started(rulebook, data, instructions=(), until=FRI):
    calculation = Calculation(rulebook, Prices(rulebook, data, rulebook.start, until), instructions)
    reviewer = Reviewer(calculation)
    target, _ = reviewer.fix(reviewer.draft(Review.on(START, rulebook.start), None).plan, None)
    return calculation, calculation.start(target)


def run(rulebook, data, *instructions, until=FRI):
    """The first composition, held with no review."""
    calculation, state = started(rulebook, data, instructions, until)
    state = calculation.advance(state, until)
    return Run(calculation.log.levels(), calculation.log.adjustments(), state)


def as_first_edition(data):
    return replace(data, edition=Edition.FIRST, calendars=Calendars(first_release(), edition=Edition.FIRST))
