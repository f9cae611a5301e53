"""A selection, in order: candidates, eligibility, screens, one listing per company, then the steps."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import polars as pl

from calculations.arrays import Mask, day64, positions, some
from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.market import Market
from calculations.rulebook import Rulebook
from calculations.rulebook.clauses import as_clause
from calculations.rulebook.selection import AnyOf, OneListing, Overlap, Rank, Screen
from calculations.selection import steps
from calculations.selection.fields import Fields
from calculations.selection.verdicts import Ruling, Verdicts


def given_list(market: Market, day: date) -> pl.DataFrame:
    """The members table's latest list on or before the day."""
    known = market.members.filter(pl.col("date") <= day)
    if known.is_empty():
        raise CalculationError(f"The members table has no list dated on or before {day}.")
    return known.filter(pl.col("date") == pl.col("date").max())


def screened(fields: Fields, baskets: Mapping[str, Rulebook]) -> Verdicts:
    """The universe: what the steps then choose from."""
    selection = fields.rulebook.selection
    verdicts = candidates(fields, baskets)
    verdicts.record(ineligible(fields, verdicts.selected))
    fields.universes["eligible"] = verdicts.selected.copy()
    for rule in selection.screens:
        _take_step(rule, fields, verdicts)
    if selection.one_listing:
        _take_step(selection.one_listing, fields, verdicts)
    fields.universes["screened"] = verdicts.selected.copy()
    return verdicts


def take_steps(fields: Fields, verdicts: Verdicts) -> Verdicts:
    for rule in fields.rulebook.selection.steps:
        _take_step(rule, fields, verdicts)
    return verdicts


def candidates(fields: Fields, baskets: Mapping[str, Rulebook]) -> Verdicts:
    selection = fields.rulebook.selection
    market = fields.market
    clause = f", {as_clause(selection.clause)}" if selection.clause else ""
    if selection.source == "members":
        members = given_list(market, fields.list_day)
        listed = market.securities.mask(members["security"])
        # A given list is an instruction, so a member that can't be priced stops the calculation.
        # But a list from after the selection day may name one that had yet to trade.
        excused = market.actions.exit_date <= day64(fields.day)
        if members["date"][0] > fields.day:
            excused |= (market.closes.first > day64(fields.day)) & fields.members.any()
        needed = np.flatnonzero(listed & ~excused)
        fields.prices.require(fields.prices.row(fields.day), needed, fields.rulebook.currency)
        verdicts = Verdicts.all_in(listed | fields.members, f"Given list{clause}: on the list of {members['date'][0]}")
        verdicts.turn_down(~listed, f"Given list{clause}: not on the list of {members['date'][0]}")
        return verdicts
    in_pool = market.candidates(fields.day)
    verdicts = Verdicts.all_in(in_pool | fields.members, f"Universe{clause}: eligible, and no rule excludes it")
    verdicts.turn_down(~in_pool, f"Pool{clause}: not a candidate")
    if selection.source == "baskets":
        chosen = np.zeros_like(in_pool)
        for name in selection.baskets:
            theirs = Fields(baskets[name], fields.prices, fields.day, np.zeros_like(in_pool))
            chosen |= take_steps(theirs, screened(theirs, baskets)).selected
        verdicts.record(ineligible(fields, verdicts.selected))
        verdicts.turn_down(~chosen, f"Universe{clause}: not selected by the rules of {' or '.join(selection.baskets)}")
    return verdicts


def ineligible(fields: Fields, among: Mask) -> Iterator[Ruling]:
    market = fields.market
    prices = fields.prices
    day = day64(fields.day)
    row = prices.row(fields.day)
    oldest = fields.rulebook.selection.max_price_age
    exited = market.actions.exit_date <= day
    unquoted = market.closes.first > day
    is_running = some(fields.members)
    without_fx = fields.without_fx()
    if not (is_running or market.fx.pairs) and (among & without_fx).sum() > 1:
        prices.require(row, np.flatnonzero(among & without_fx), fields.currency)  # the whole table was forgotten
    if oldest is None:
        among = among & (exited | unquoted | without_fx | ~(prices.close[row] > 0))
    for column in positions(among).tolist():
        # One that isn't held mustn't stop a running index. At the start nothing runs, so one that is chosen does.
        passed_over = is_running and not fields.members[column]
        if exited[column]:
            yield column, False, f"Eligibility: it has had an exit, with ex-date {market.actions.exit_date[column]}"
        elif unquoted[column]:
            yield column, False, "Eligibility: no close yet"
        elif fault := prices.fault(row, column) if np.isnan(prices.close[row, column]) else None:
            if not passed_over:
                raise fault
            yield column, False, f"Eligibility: it has no price. {fault}"
        elif without_fx[column] and passed_over:
            yield column, False, f"Eligibility: there is no FX rate for {fields.securities.currency[column]}"
        elif not prices.close[row, column] > 0:
            yield column, False, "Eligibility: its price rounds to zero"
        elif oldest is not None and (age := prices.age(row, column) or 0) > oldest:
            yield column, False, f"Eligibility: its price is {counted(age, 'session')} old, needs at most {oldest}"


def _take_step(rule: Screen | OneListing | AnyOf | Rank | Overlap, fields: Fields, verdicts: Verdicts) -> None:
    fields = fields.within(verdicts.selected.copy())
    verdicts.running.append((rule, fields.scope))
    match rule:
        case Screen():
            verdicts.record(steps.screen(rule, fields))
        case OneListing():
            verdicts.record(steps.one_listing(rule, fields))
        case AnyOf():
            verdicts.record(steps.any_of(rule, fields))
        case Rank():
            for rulings in steps.rank(rule, fields):
                verdicts.record(rulings)
            if fields.rulebook.maintenance.reserves:
                verdicts.runners_up = tuple(steps.ranking(fields, rule.by, fields.scope & ~verdicts.selected).tolist())
        case Overlap():
            verdicts.record(steps.overlap(rule, fields))
    if isinstance(rule, Screen | AnyOf) and rule.fallback:
        verdicts.record(steps.fall_back(rule.fallback, fields, verdicts.selected))
