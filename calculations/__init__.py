"""The index engine: data in, frozen results out. No Django, database, clock or network.

The names below are the public API. Everything in the modules behind them may change.
"""

from calculations.backtesting import backtest
from calculations.checks import Finding
from calculations.errors import CalculationError, InputError
from calculations.history import History
from calculations.market import Market
from calculations.rulebook import Rulebook, load_rulebook, parse_rulebook

__all__ = [
    "CalculationError",
    "Finding",
    "History",
    "InputError",
    "Market",
    "Rulebook",
    "backtest",
    "load_rulebook",
    "parse_rulebook",
]
