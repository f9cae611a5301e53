from dataclasses import dataclass

from indexadmin.governance.kinds import Content
from indexadmin.indices.ledger.backtests import Comparison


@dataclass(frozen=True)
class Amendment(Content):
    kind = "amendment"

    rulebook: str
    amends: int  # the version's number
    rationale: str
    backtest: Comparison

    def summary(self) -> list[str]:
        return [f"Version {self.amends + 1} of the rulebook replaces version {self.amends}.", self.rationale]
