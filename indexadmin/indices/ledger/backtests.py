"""Backtests on the stored data, summed up for a page."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, Any

import numpy as np

from calculations import History, Market, Rulebook, backtest, parse_rulebook
from calculations.backtesting import last_day
from calculations.checks import Finding
from calculations.documents import Document, own_json
from calculations.levels import State
from calculations.performance import Performance, days_and_levels, performance, turnover
from calculations.pricing import Prices
from calculations.schedule import Schedule
from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.refusals import RefusalError
from indexadmin.indices.ledger.checking import findings_of, to_keep
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.omissions import omissions
from indexadmin.indices.models import Index, Trial

_MOST_WARNINGS = 30


@dataclass(frozen=True)
class Backtest(Performance):
    """Of the first variant."""

    variant: str
    days: list[date]
    levels: list[float]
    turnover: float | None
    reviews: int
    members: Mapping[str, Mapping[str, float]]  # the last weights, by basket
    warnings: list[str]
    findings: tuple[Annotated[Finding, own_json(Finding)], ...] = ()
    omissions: tuple[str, ...] = ()  # as they stood when it was calculated


@dataclass(frozen=True)
class Comparison(Document):
    batch: int
    new: Backtest
    old: Backtest | None = None  # where there are rules in force
    pool_mark: int | None = None


def _holds_stocks(rulebook: Rulebook) -> bool:
    return any(part.holds_stocks for part in (rulebook, *rulebook.baskets.values()))


def market_for(family: Family, rulebook: Rulebook, until: date) -> Market:
    parts = (rulebook, *rulebook.counted_on(family.calendars).parts.values())
    first = min(Schedule(part, family.calendars).first_read() for part in parts)
    market = family.market(rulebook, (min(first, until), until))
    if _holds_stocks(rulebook) and not len(market.closes.dates):
        raise RefusalError(
            f"No prices are stored for this index's candidates up to {until}. A calculator imports them."
        )
    return market


def run(
    family: Family, rulebook: Rulebook, until: date | None, progress: jobs.Progress | None = None
) -> tuple[History, Market]:
    """Up to the last close, unless a day is given."""
    market = market_for(family, rulebook, until or clock.today())
    last = last_day(rulebook, market)
    if until and until > last:
        what = "prices" if _holds_stocks(rulebook) and last == market.last_close else "values of its series"
        raise RefusalError(f"The stored {what} end on {last}, before {until}.")
    return backtest(rulebook, market, until=until or last, progress=progress), market


def last_weights(history: History) -> dict[str, float]:
    """Of the last composition; for an index built on baskets, of its legs."""
    target = history.held[-1].target if history.held else None
    return dict(zip(target.securities, target.weights.tolist(), strict=True)) if target else {}


def _yearly_turnover(history: History, market: Market, years: float) -> float | None:
    rulebook = history.rulebook
    if not rulebook.holds_stocks or years <= 0:
        return None
    prices = Prices(rulebook, market, rulebook.first_day, history.levels["date"][-1])

    def weights(state: Any, whole: bool = False) -> dict[str, float]:
        assert isinstance(state, State)
        if whole and state.phase:
            state = replace(state, securities=state.phase.securities, shares=state.phase.shares)
        row = prices.row(state.day)
        columns = market.securities.columns(state.securities)
        values = state.shares[0] * prices.close[row, columns] * prices.fx_on(row, rulebook.currency)[columns]
        return dict(zip(state.securities, (values / values.sum()).tolist(), strict=True))

    return (
        sum(
            turnover(weights(history.states[one.review.effective]), weights(one.state, whole=True))
            for one in history.held[1:]
        )
        / years
    )


def rounded_levels(history: History) -> list[float]:
    """Of the first variant."""
    levels: list[float] = np.round(days_and_levels(history)[1], history.rulebook.calculation.decimals.level).tolist()
    return levels


def outcome(history: History, market: Market, *, checked: bool = True) -> Backtest:
    days, levels = days_and_levels(history)
    warnings = history.all_warnings()
    holders = (
        [history]
        if history.rulebook.holds_stocks
        else [one for one in history.baskets.values() if one.rulebook.holds_stocks]
    )
    more = [f"And {len(warnings) - _MOST_WARNINGS} more."] if len(warnings) > _MOST_WARNINGS else []
    return Backtest(
        variant=history.rulebook.variants[0],
        days=days.tolist(),
        levels=rounded_levels(history),
        turnover=_yearly_turnover(history, market, float((days[-1] - days[0]).astype(float)) / 365.25),
        reviews=max(len(history.held) - 1, 0),
        members={("" if one is history else one.rulebook.name): last_weights(one) for one in holders},
        warnings=warnings[:_MOST_WARNINGS] + more,
        findings=to_keep(findings_of(history.scope())) if checked else (),
        **vars(performance(days, levels)),
    )


def _report(progress: jobs.Progress, done: int, count: int, share: float) -> None:
    progress((done + share) / count)


def compare(family: Family, text: str, progress: jobs.Progress) -> Comparison:
    """A rulebook against the one in force, if there is one, over the same days and data."""
    texts = {"old": family.version_on().text, "new": text} if family.versions else {"new": text}
    until = family.root.head.date if family.root.head else None
    outcomes = {}
    for done, (name, one) in enumerate(texts.items()):
        rulebook = parse_rulebook(one)
        last = min(until, last_day(rulebook, market_for(family, rulebook, until))) if until else None
        history, market = run(family, rulebook, last, partial(_report, progress, done, len(texts)))
        outcomes[name] = outcome(history, market, checked=name == "new")
    new = replace(outcomes["new"], omissions=omissions(family, parse_rulebook(text), outcomes["new"].days[-1]))
    return Comparison(family.batch, new, outcomes.get("old"), family.pool_mark)


@jobs.job
def try_rulebook(actor: User, progress: jobs.Progress, index: int, text: str) -> str:
    found = Index.objects.get(pk=index)
    compared = json.loads(compare(Family(found), text, progress).as_text)
    return Trial.objects.create(index=found, text=text, outcome=compared, tried_by=actor).get_absolute_url()
