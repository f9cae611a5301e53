"""Shares, weights and divisors, as notices give them."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from calculations.tables.codes import CODES, FURTHER
from indexadmin.core.formats import number, shown
from indexadmin.indices.models import Close
from indexadmin.indices.models.openings import OpeningTerms
from indexadmin.indices.reading.explanations import Step
from indexadmin.market.models import Security

ID = "Id"  # the heading of the column that names a notice's securities


@dataclass(frozen=True)
class Position:
    """Of one variant."""

    variant: str
    divisor: float
    shares: Mapping[str, float]
    weights: Mapping[str, float]

    def shares_of(self, code: str) -> str:
        return shares_text(self.shares.get(code, 0.0))

    def weight_of(self, code: str) -> str:
        return shown(self.weights.get(code, 0.0), "share")


def shares_text(shares: float) -> str:
    """With the digits that a licensee needs to replicate the level."""
    return f"{Decimal(f'{shares:.12g}'):,f}" if shares < 1e12 else number(shares, 0)


def at_close(close: Close) -> list[Position]:
    step = Step(close)
    explained = {one.variant: step.variant(one.position) for one in close.levels.order_by("position")}
    return [
        Position(
            variant,
            float(step.state.divisors[at]),  # after any dividends that were reinvested at that close
            {one.security.code: one.shares for one in explanation.holdings},
            {one.security.code: one.weight for one in explanation.holdings},
        )
        for at, (variant, explanation) in enumerate(explained.items())
    ]


def at_open(terms: OpeningTerms) -> list[Position]:
    positions = []
    for variant, shares, prices, divisor in zip(
        terms.variants, terms.shares, terms.adjusted, terms.divisors, strict=True
    ):
        values = [count * price * fx for count, price, fx in zip(shares, prices, terms.fx, strict=True)]
        total = sum(values)
        weights = {code: value / total for code, value in zip(terms.securities, values, strict=True)}
        positions.append(Position(variant, divisor, dict(zip(terms.securities, shares, strict=True)), weights))
    return positions


def divisors(before: list[Position], after: Mapping[str, float]) -> list[dict[str, str | None]]:
    """For a notice's field of that name."""

    def text(divisor: float | None) -> str | None:
        return None if divisor is None else f"{Decimal(repr(divisor)).normalize():f}"

    return [
        {"variant": one.variant, "before": text(one.divisor), "after": text(after.get(one.variant))} for one in before
    ]


def extended(table: list[list[str]], columns: Mapping[str, Mapping[str, str]]) -> list[list[str]]:
    """With more columns, each given by security. They come last, so that the others keep their places."""
    heading, *rows = table
    at = heading.index(ID)
    return [[*heading, *columns], *([*row, *(cells.get(row[at], "") for cells in columns.values())] for row in rows)]


def codes_in(table: list[list[str]]) -> list[str]:
    return [row[table[0].index(ID)] for row in table[1:]] if table and ID in table[0] else []


def identified(table: list[list[str]]) -> list[list[str]]:
    """With each security's ticker and ISIN, and the other identifiers that any of them has."""
    if not (securities := Security.named(codes_in(table))):
        return table
    further = [name for name in FURTHER if any(getattr(one, name) for one in securities.values())]
    labels = {"ticker": "Ticker"} | {name: CODES[name].label for name in ("isin", *further)}
    return extended(
        table, {label: {code: getattr(one, name) for code, one in securities.items()} for name, label in labels.items()}
    )
