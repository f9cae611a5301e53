"""A part of a market is what its securities alone would give."""

import random
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from calculations import Market
from calculations.tables import read_folder

DATA = Path(__file__).parents[1] / "cases" / "wearables" / "data"


@pytest.fixture(scope="module")
def frames():
    return {kind: table.frame for kind, table in read_folder(DATA).items() if kind != "research"}


def described(market):
    securities, closes, actions = market.securities, market.closes, market.actions
    every = range(len(securities))
    arrays = (
        *(getattr(securities, name) for name in ("ids", "currency", "exchange", "country", "company", "type")),
        *(securities.listed, securities.currencies, securities.currency_code, securities.exchanges()[1]),
        *(closes.dates, closes.close, closes.volume, closes.first, closes.at(np.arange(-1, 5))),
        *(actions.ex_date, actions.column, actions.amount, actions.currency, actions.names_currency),
        *(actions.has_price, actions.is_dividend, actions.exit_date),
    )
    return (
        [repr(one.tolist()) for one in arrays],
        [actions[at] for at in range(len(actions))],
        [(securities.label(at), securities.source(at)) for at in every],
        securities.position,
        pl.DataFrame({"security": securities.ids}).select(securities.column_expression()).to_series().to_list(),
    )


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_part_equals_the_market_of_its_securities(frames, count):
    whole = Market.from_frames(frames)
    described(whole)  # what the whole has worked out mustn't reach the part
    codes = random.Random(count).sample(whole.securities.ids.tolist(), count)
    own = {
        kind: frames[kind].filter(pl.col("security").cast(pl.String).is_in(codes))
        for kind in ("securities", "prices", "actions")
    }
    part = whole.for_valuing([*codes, "unknown"])
    assert described(part) == described(Market.from_frames(frames | own))
    assert len(part.actions) < len(whole.actions)
