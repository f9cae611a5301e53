"""One set of checks on the data, for backtests, imports, reviews and the daily close."""

from calculations.checks.findings import Finding, in_order
from calculations.checks.run import check, check_closes, from_reading
from calculations.checks.scope import Scope, Span, Stake

__all__ = ["Finding", "Scope", "Span", "Stake", "check", "check_closes", "from_reading", "in_order"]
