"""Run from the top of a checkout."""

from datetime import date
from pathlib import Path

import polars as pl

from calculations import Market, backtest, parse_rulebook

market = Market.from_folder("tests/cases/internet-of-things/data")
text = Path("docs/examples/capped-size.toml").read_text()

for cap in (0.06, 0.08):
    rulebook = parse_rulebook(text.replace("max = 0.06", f"max = {cap}"))
    history = backtest(rulebook, market, until=date(2024, 12, 31))
    level = history.levels.filter(pl.col("variant") == "NTR")["level"][-1]
    largest = history.compositions["weight"].max()
    print(f"cap {cap:.0%}: level {level:.2f}, largest weight {largest:.1%}")
