"""The equal-weight benchmark index, calculated by other libraries.

It imports nothing of indexadmin, so it can run in an environment that has only the packages of `peers.txt`. It reads a
data folder, writes the levels, and prints as JSON how long each calculation took once the data was in memory.
"""

# The peers are optional, so the type checker may not find them.
# mypy: disable-error-code="import-not-found, import-untyped"

import argparse
import json
import logging
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

BASE_LEVEL = 1000.0
NOT_INSTALLED = 3
# Each peer takes the prices table, and gives the work to be timed. That gives a pandas series of levels.
Work = Callable[[], Any]


def _wide(prices: Any) -> Any:
    return prices.pivot(index="date", columns="security", values="close")


def _vectorbt(prices: Any) -> Work:
    import numpy as np
    import vectorbt

    close = _wide(prices)
    first_of_quarter = ~close.index.to_period("Q").duplicated()

    def work() -> Any:
        size = np.full(close.shape, np.nan)
        size[first_of_quarter] = 1 / close.shape[1]
        return vectorbt.Portfolio.from_orders(
            close, size, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq="auto", init_cash=1e9
        ).value()

    return work


def _bt(prices: Any) -> Work:
    import bt

    close = _wide(prices)

    def work() -> Any:
        steps = [bt.algos.RunQuarterly(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
        test = bt.Backtest(bt.Strategy("equal", steps), close, integer_positions=False, progress_bar=False)
        test.run()
        return test.strategy.prices.loc[close.index]

    return work


def _beacon(prices: Any) -> Work:
    import pandas as pd
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

    logging.getLogger("beacon").setLevel(logging.ERROR)
    names = sorted(prices["security"].unique())
    first, last = (f"{day:%Y-%m-%d}" for day in (prices["date"].min(), prices["date"].max()))
    quotes = prices.rename(columns={"date": "DATE", "security": "IDENTIFIER", "close": "CLOSE"})
    listings = {"IDENTIFIER": names, "NAME": names, "CURRENCY": "USD", "EXCHANGE": "XNYS", "DATE_FROM": first}
    data = DataFetcher(
        MarketData.from_dataframe(quotes.assign(SHARES_OUTSTANDING=1_000_000)),
        ReferenceData.from_dataframe(pd.DataFrame(listings)),
    )
    index = IndexDefinition(
        "EQUAL", "Equal", first, BASE_LEVEL, "USD", [], EqualWeighted(), "QUARTERLY", "XNYS", universe_identifiers=names
    )
    return lambda: IndexCalculator(index, data).run(end_date=last).index_levels


PEERS = {"vectorbt": _vectorbt, "py-beacon": _beacon, "bt": _bt}


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description="Calculate the benchmark index with another library.")
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--levels", type=Path, required=True, help="the CSV file to write")
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args(arguments)
    try:
        import pandas as pd

        work = PEERS[options.peer](pd.read_csv(options.data / "prices.csv", parse_dates=["date"]))
    except ModuleNotFoundError:
        sys.exit(NOT_INSTALLED)
    times = []
    for _ in range(options.runs):
        wall, cpu = time.perf_counter(), time.process_time()
        levels = work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    (levels * (BASE_LEVEL / levels.iloc[0])).rename("level").to_csv(options.levels, index_label="date")
    print(json.dumps(times))


if __name__ == "__main__":
    main(sys.argv[1:])
