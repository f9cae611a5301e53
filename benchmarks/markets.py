"""Seeded, fictional markets of any size, and the rulebook that the peers can follow too."""

import argparse
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from calculations import Rulebook, parse_rulebook
from calculations.arrays import Days, Floats
from calculations.calendars import Calendar

Frames = dict[str, pl.DataFrame]

START = date(2005, 1, 3)
DAYS = 5040
# Currency, exchange, country, and roughly how many units a euro buys.
_VENUES = (
    ("USD", "XNYS", "US", 1.2),
    ("EUR", "XPAR", "FR", 1.0),
    ("GBP", "XLON", "GB", 0.8),
    ("CHF", "XSWX", "CH", 1.1),
    ("SEK", "XSTO", "SE", 10.0),
)
_QUARTER, _YEAR = 63, 252
# Enough for six months of trading before the reference baskets' own head start.
_RUN_UP = 280


def equal_weight_text(variants: Sequence[str] = ("PR",)) -> str:
    return f"""
name = "Fictional equal weight"
currency = "USD"
calendar = "XNYS"
start = {START}
base_level = 1000
variants = {list(variants)}
calculation = {{ decimals = {{ level = 8 }} }}

[[reviews]]
name = "quarterly"
months = [1, 4, 7, 10]
effective = "first calculation day"
"""


def equal_weight(variants: Sequence[str] = ("PR",)) -> Rulebook:
    return parse_rulebook(equal_weight_text(variants))


def plain(stocks: int, days: int = DAYS) -> Frames:
    """One currency and no actions."""
    dates, random = _days("XNYS", days), np.random.default_rng(1)
    return _listed(dates, _walks(random, days, stocks), np.zeros(stocks, dtype=int))


def with_dividends(stocks: int, days: int = DAYS) -> Frames:
    """Five currencies, and a dividend from every stock in every quarter."""
    dates, random = _days("XNYS", days), np.random.default_rng(2)
    closes = _walks(random, days, stocks)
    frames = _listed(dates, closes, np.arange(stocks) % len(_VENUES))
    return frames | {"fx": _fx(random, dates), "actions": _dividends(random, dates, closes)}


def quality(stocks: int, days: int = 5220) -> Frames:
    """All that europe-us-quality reads, from early enough for it to start on `START`."""
    dates, random = _days("weekdays", days, _RUN_UP), np.random.default_rng(3)
    closes = _walks(random, len(dates), stocks)
    frames = _listed(dates, closes, np.where(np.arange(stocks) % 9 < 4, 0, np.arange(stocks) % 9 % 4 + 1))
    traded = random.lognormal(np.log(4e7), 1.0, stocks)
    frames["prices"] = frames["prices"].with_columns(volume=np.ceil(traded / closes).ravel())
    years = dates[::_YEAR]
    count = len(years) * stocks
    industries = random.choice(["financial", "utility", "industrial", "consumer", "technology"], stocks)
    research = pl.DataFrame(
        {
            "date": np.repeat(years, stocks),
            "security": pl.concat([_ids(stocks)] * len(years)),
            "shares_outstanding": np.ceil(random.lognormal(np.log(1.2e10), 1.0, stocks) / closes[::_YEAR]).ravel(),
            "free_float": random.uniform(0.5, 1, count).round(2),
            "industry": np.tile(industries, len(years)),
            "piotroski": random.binomial(9, 0.65, count),
            "dividend_yield": random.uniform(0, 0.07, count).round(4),
        }
    ).with_columns(pl.exclude("date").cast(pl.String))
    rates = pl.DataFrame({"date": dates[0].item(), "currency": [venue[0] for venue in _VENUES], "rate": 0.02})
    actions = _dividends(random, dates, closes)
    return frames | {"fx": _fx(random, dates), "actions": actions, "research": research, "rates": rates}


def write(frames: Frames, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        frame.write_csv(folder / f"{name}.csv")


def _days(name: str, count: int, before: int = 0) -> Days:
    calendar = Calendar(name)
    return calendar.between(calendar.shift(START, -before), calendar.shift(START, count - 1))


def _ids(stocks: int) -> pl.Series:
    return pl.Series([f"F{number:05}" for number in range(stocks)])


def _walks(random: np.random.Generator, days: int, stocks: int) -> Floats:
    """Each stock follows the market to its own degree, and has noise of its own."""
    returns = random.normal(0.0002, 0.009, (days, 1)) * random.uniform(0.3, 1.5, stocks)
    returns += random.standard_normal((days, stocks)) * random.uniform(0.006, 0.016, stocks)
    closes: Floats = (random.uniform(20, 200, stocks) * np.exp(returns.cumsum(axis=0))).round(4)
    return closes


def _listed(dates: Days, closes: Floats, venues: np.ndarray) -> Frames:
    days, stocks = closes.shape
    ids = _ids(stocks)
    places = pl.DataFrame([venue[:3] for venue in _VENUES], ["currency", "exchange", "country"], orient="row")
    prices = {
        "date": np.repeat(dates, stocks),
        "security": ids.gather(np.tile(np.arange(stocks), days)),
        "close": closes.ravel(),
    }
    return {"securities": places[venues].with_columns(security=ids), "prices": pl.DataFrame(prices)}


def _fx(random: np.random.Generator, dates: Days) -> pl.DataFrame:
    def rates(first: float) -> Floats:
        walk: Floats = first * np.exp(random.normal(0, 0.004, len(dates)).cumsum())
        return walk.round(6)

    return pl.concat(
        pl.DataFrame({"date": dates, "base": "EUR", "quote": currency, "rate": rates(first)})
        for currency, _, _, first in _VENUES
        if currency != "EUR"
    )


def _dividends(random: np.random.Generator, dates: Days, closes: Floats) -> pl.DataFrame:
    days, stocks = closes.shape
    rows = np.arange(1, days, _QUARTER)[:, None] + random.integers(0, _QUARTER, stocks)
    columns = np.broadcast_to(np.arange(stocks), rows.shape)[rows < days]
    rows = rows[rows < days]
    amounts = (closes[rows - 1, columns] * 0.006).round(6)
    return pl.DataFrame(
        {"ex_date": dates[rows], "security": _ids(stocks).gather(columns), "type": "cash_dividend", "amount": amounts}
    )


def main(arguments: Sequence[str] = ()) -> None:
    markets = {"plain": plain, "dividends": with_dividends, "quality": quality}
    parser = argparse.ArgumentParser(description="Write a fictional market as a data folder.")
    parser.add_argument("--market", choices=markets, default="plain")
    parser.add_argument("--stocks", type=int, default=500)
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args(arguments)
    write(markets[options.market](options.stocks), options.out)


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
