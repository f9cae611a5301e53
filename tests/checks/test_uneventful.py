"""Passing over a close's uneventful holdings loses no finding."""

import random
from datetime import timedelta

import numpy as np
import pytest

from calculations.checks import Scope, Span, Stake, check, run
from calculations.checks.quotes import Tape
from calculations.checks.sessions import Sessions
from calculations.checks.uneventful import eventful
from tests.checks.markets import CURRENCIES, DAYS, MIDDLE, Planted


def close_of(market, rulebook, before, day, **more):
    stake = Stake(rulebook, [Span(before, day, list(CURRENCIES))])
    return Scope(market, before + timedelta(1), day, [stake], closing=True, **more)


def test_only_those_with_something_to_look_into_are_checked_one_by_one():
    planted = Planted().move("A", 1.2).act("B", "cash_dividend", amount=0.1).act("C", "split", 2, MIDDLE - 1)
    planted.close["D"][MIDDLE] = np.nan
    planted.close["E"][MIDDLE] = planted.close["E"][MIDDLE - 1]
    tape = Tape(close_of(planted.market(), planted.rulebook(), *DAYS[MIDDLE - 1 : MIDDLE + 1]))
    assert tape.market.securities.names(eventful(tape, Sessions(tape))) == ("A", "B", "D", "E")


@pytest.mark.parametrize("seed", range(6))
def test_the_findings_are_those_of_checking_every_holding(seed, monkeypatch):
    chance, planted = random.Random(seed), Planted(seed)
    # New York is closed on Good Friday, which is among these days.
    planted.listings["A"] |= {"exchange": "XNYS"}
    for code in chance.choices(list(CURRENCIES), k=12):
        at, closes = chance.randrange(MIDDLE - 8, MIDDLE + 8), planted.close[code]
        match chance.randrange(6):
            case 0:
                planted.move(code, chance.choice([0.01, 0.5, 0.89, 1.11, 3]), at, chance.choice([None, at + 1]))
            case 1:
                planted.act(code, "split", 2, at)
            case 2:
                planted.act(code, "cash_dividend", at=at, amount=chance.choice([0.001, 1, 30]))
            case 3:
                closes[at : at + chance.choice([1, 4, 12])] = np.nan
            case 4:
                closes[at - 12 : at] = closes[at - 13]
            case 5:
                planted.act(code, "delisting", at=at)
    for closes in planted.close.values():
        closes[MIDDLE + seed] = np.nan
    market, rulebook = planted.market(), planted.rulebook()
    scopes = [
        close_of(market, rulebook, DAYS[at - step], DAYS[at], today=DAYS[MIDDLE + 7])
        for at in range(MIDDLE - 9, MIDDLE + 10)
        for step in (1, 2)
    ]
    found = list(map(check, scopes))
    monkeypatch.setattr(run, "eventful", lambda tape, _: tape.scope.columns)
    assert found == list(map(check, scopes))
    assert len({one.check for findings in found for one in findings}) > 3
