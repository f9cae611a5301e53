from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from calculations import parse_rulebook
from calculations.figures import counted
from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.indices.display.methodology.powers import votes_given_up
from indexadmin.indices.ledger.backtests import Backtest


@dataclass(frozen=True)
class Inheritance:
    """What is taken over from the former calculator."""

    day: date
    first: date  # of its levels
    levels: int
    last_levels: Mapping[str, str]  # by variant
    holdings: int
    batches: tuple[int, ...]  # of those two tables


@dataclass(frozen=True)
class Launch(Content):
    kind = "launch"

    rulebook: str
    start: date
    until: date
    batch: int
    pool_mark: int
    candidates: tuple[str, ...] | None  # none where every security is one
    classifications: Mapping[str, Mapping[str, str]]  # by security
    levels_digest: str
    backtest: Backtest
    taken_over: Inheritance | None = None

    @property
    def first_day(self) -> date:
        return self.taken_over.day if self.taken_over else self.start

    @property
    def cautions(self) -> list[str]:
        return votes_given_up(self.rulebook)

    def summary(self) -> list[str]:
        history = f", with back-tested levels up to {self.until}" if self.until > self.first_day else ""
        pool = "every security" if self.candidates is None else counted(len(self.candidates), "candidate")
        begins = f"is taken over after the close of {self.first_day}" if self.taken_over else f"starts on {self.start}"
        return [f"{parse_rulebook(self.rulebook).name} {begins}{history}.", f"Its pool is {pool}.", *self.cautions]

    def figures(self) -> Figures:
        return {"The last level": str(self.backtest.levels[-1]), "The hash of all levels": self.levels_digest}

    def securities(self) -> set[str]:
        return {code for weights in self.backtest.members.values() for code in weights}
