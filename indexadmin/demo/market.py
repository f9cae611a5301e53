"""The demo's prices, rates and actions. A longer period only adds days, so the market can follow the calendar."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from calculations.calendars import Calendar, Calendars
from indexadmin.demo.companies import PER_EURO, companies, research, ventures

# Dividends are announced this far ahead.
_ANNOUNCED = timedelta(days=25)
_SPLIT_EVERY = 9
_RATES_EVERY = 63  # weekdays


Tables = dict[str, pl.DataFrame]


def history(first: date, until: date) -> Tables:
    """Of a market that opened on `first`."""
    listed = companies()
    calendars = Calendars()
    days = Calendar().between(first, until + _ANNOUNCED)
    draws = np.random.RandomState(2).normal(size=(len(days), 2 * len(listed) + 1 + len(PER_EURO)))
    own = draws[:, : len(listed)]
    activity = draws[:, len(listed) : 2 * len(listed)]
    (market, *currencies) = draws[:, 2 * len(listed) :].T
    sensitivity = 0.35 + np.arange(len(listed)) * 7 % 11 / 10
    paths = np.exp(np.cumsum(0.0003 + 0.008 * market[:, None] * sensitivity + 0.011 * own, axis=0))
    prices = []
    actions = []
    for at, company in enumerate(listed):
        is_open = np.isin(days, calendars.of_listing(company.exchange).between(first, until + _ANNOUNCED))
        close = company.price * paths[:, at]
        volume = company.shares * company.turnover * np.exp(0.3 * activity[:, at])
        sessions = np.flatnonzero(is_open)
        events: list[tuple[int, dict[str, Any], float]] = []
        if at % _SPLIT_EVERY == 0 and (row := 200 + at * 37 % 600) < len(sessions):
            events.append((sessions[row], {"type": "split", "ratio": "2"}, 0.5))
        for row in sessions[20 + at % 63 :: 63] if company.dividend_yield else ():
            events.append((row, {"type": "cash_dividend"}, 1 - company.dividend_yield / 4))
        for row, terms, factor in sorted(events, key=lambda event: (event[0], event[1]["type"])):
            amount = {} if "ratio" in terms else {"amount": round(close[row - 1] * (1 - factor), 2)}
            actions.append(
                {"ex_date": days[row].item(), "security": company.code, "ratio": None, "amount": None} | terms | amount
            )
            close[row:] *= factor
            volume[row:] /= factor if "ratio" in terms else 1
        prices.append(
            pl.DataFrame(
                {"date": days[is_open], "close": close[is_open].round(2), "volume": volume[is_open].round()}
            ).with_columns(security=pl.lit(company.code))
        )
    fx = [
        pl.DataFrame({"date": days, "rate": (level * np.exp(np.cumsum(0.003 * moves))).round(4)}).with_columns(
            base=pl.lit("EUR"), quote=pl.lit(quote)
        )
        for (quote, level), moves in zip(PER_EURO.items(), currencies, strict=True)
    ]
    rates = [
        {"date": day, "currency": currency, "rate": rate}
        for day in (first, *days[_RATES_EVERY::_RATES_EVERY].tolist())
        for currency, rate in {"EUR": 0.025, "USD": 0.04, "GBP": 0.042, "CHF": 0.005}.items()
    ]
    deals = [ventures(first + timedelta(360 * year)) for year in range((until - first).days // 360 + 1)]
    return {
        "prices": pl.concat(prices),
        "fx": pl.concat(fx),
        "rates": pl.DataFrame(rates),
        "research": pl.DataFrame(research(first, until), infer_schema_length=None),
        "investees": pl.DataFrame([row for investees, _ in deals for row in investees]),
        "rounds": pl.DataFrame([row for _, rounds in deals for row in rounds]),
        "actions": pl.DataFrame(actions, infer_schema_length=None),
    }


def news(whole: Tables, after: date | None, until: date) -> Tables:
    """What became known after one day, or else from the opening, and up to another."""
    known_on = {kind: pl.col("ex_date") - _ANNOUNCED if kind == "actions" else pl.col("date") for kind in whole}
    new = {
        kind: frame.filter(known_on[kind].is_between(after or date.min, until, closed="right"))
        for kind, frame in whole.items()
    }
    opening = {} if after else {"securities": pl.DataFrame([company.listing for company in companies()])}
    return opening | {
        kind: frame.select(column for column in frame if column.null_count() < len(frame))
        for kind, frame in new.items()
        if len(frame)
    }
