"""A factsheet's figures, which its page, its PDF and the API all show."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from calculations import Rulebook
from calculations.exchanges import market_code, name_of
from calculations.market.rates import major_currency
from calculations.performance import Performance, performance
from indexadmin.accounts.models import Firm
from indexadmin.core.formats import country_name
from indexadmin.indices.display.methodology import overlays
from indexadmin.indices.display.methodology.phrasing import Phrasing
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index
from indexadmin.indices.reading.holdings import Held, positions_at, with_names
from indexadmin.indices.reading.series import Returns, Series

TOP = 10
_MOST_GROUPS = 7
RISKS = {"yearly_return": "Return a year", "volatility": "Volatility", "drawdown": "Largest drawdown"}


@dataclass(frozen=True)
class VariantFigures(Returns, Performance):
    level: Decimal
    isin: str = ""
    ticker: str = ""
    ric: str = ""
    wkn: str = ""
    bloomberg_ticker: str = ""
    figi: str = ""


@dataclass(frozen=True)
class Factsheet:
    index: Index
    rules: Rulebook
    close: Close
    series: Series
    variants: list[VariantFigures]
    holdings: list[Held]  # largest first
    breakdowns: dict[str, list[tuple[str, float]]]
    method: list[str]  # of one that is built on other levels, in words
    firm: Firm | None

    @property
    def history_note(self) -> str:
        day = self.series.former_until
        former = f"Levels up to {day} are the former calculator's, as given. " if day else ""
        if self.series.backtested_until is None:
            return f"{former}All {'later ' if former else ''}levels are live."
        return (
            f"{former}{'Later levels' if former else 'Levels'} up to {self.series.backtested_until} are back-tested: "
            "calculated afterwards, by the same rules. Figures that span that day include them."
        )


def _breakdown(holdings: list[Held], group_of: Any) -> list[tuple[str, float]]:
    sums: dict[str, float] = defaultdict(float)
    for holding in holdings:
        sums[group_of(holding.security)] += holding.weight
    groups = sorted(sums.items(), key=lambda item: -item[1])
    if len(groups) > _MOST_GROUPS:
        groups[_MOST_GROUPS - 1 :] = [("Others", sum(weight for _, weight in groups[_MOST_GROUPS - 1 :]))]
    return groups


def factsheet_of(index: Index, family: Family | None = None) -> Factsheet:
    close = index.latest
    series = Series.of(index)
    family = family or Family(index)
    rules = family.rules(index)
    assert close
    close.index = index
    levels = {level.variant: level.level for level in close.levels.all()}
    variants = [
        VariantFigures(
            **vars(returns),
            **vars(performance(*series.of_variant(returns.variant))),
            level=levels[returns.variant],
            **index.identifiers.get(returns.variant, {}),
        )
        for returns in series.returns()
    ]
    holdings = with_names(positions_at(close), close.date) if rules.holds_stocks else []
    groupings = {
        "Country": lambda security: country_name(security.country),
        "Currency": lambda security: major_currency(security.currency),
        "Exchange": lambda security: name_of(market_code(security.exchange)),
    }
    breakdowns = {name: _breakdown(holdings, group_of) for name, group_of in groupings.items() if holdings}
    method = [line.text for line in overlays.lines(rules, Phrasing(rules, family.rulebook()))]
    return Factsheet(index, rules, close, series, variants, holdings, breakdowns, method, Firm.current())
