from dataclasses import dataclass

from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.ledger.esg import Portfolio


@dataclass(frozen=True)
class Texts:
    """What only the firm can say."""

    market: str
    rationale: str
    limitations: str
    category: str
    input_data: str
    judgement: str
    stress: str
    corrections: str
    changes: str
    pursues_esg: bool
    esg_sources: str
    climate: str


@dataclass(frozen=True)
class BenchmarkStatement(Content):
    kind = "benchmark_statement"

    number: int
    version: int  # of the rulebook
    texts: Texts
    # The whole wording, so that no later release can change what was approved.
    sections: tuple[tuple[str, tuple[Line, ...]], ...]
    esg: tuple[Portfolio, ...]

    def summary(self) -> list[str]:
        return [f"Version {self.number} of the benchmark statement describes version {self.version} of the rules."]

    def figures(self) -> Figures:
        """Its ESG factors are those of the day that they name, so later data leaves them alone."""
        return {"The rulebook in force": f"version {self.version}"}
