from dataclasses import dataclass

from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.indices.display.methodology.powers import votes_given_up
from indexadmin.indices.ledger.backtests import Comparison


@dataclass(frozen=True)
class Amendment(Content):
    kind = "amendment"

    rulebook: str
    amends: int  # the version's number
    rationale: str
    backtest: Comparison
    oversight: int | None = None  # the committee that its text named when it was drafted

    @property
    def cautions(self) -> list[str]:
        return votes_given_up(self.rulebook)

    def summary(self) -> list[str]:
        return [
            f"Version {self.amends + 1} of the rulebook replaces version {self.amends}.",
            self.rationale,
            *self.cautions,
        ]

    def figures(self) -> Figures:
        """The backtest only illustrates the rules: none of its levels is published."""
        return {"The rulebook that it replaces": f"version {self.amends}"}
