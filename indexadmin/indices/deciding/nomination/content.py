from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pydantic import Field

from indexadmin.governance.kinds import Content
from indexadmin.indices.deciding.classification.content import Judgement
from indexadmin.market.reference import Relisting


@dataclass(frozen=True)
class Nomination(Content):
    kind = "nomination"

    security: str
    terms: Mapping[str, str]  # of its listing
    changes: tuple[Judgement, ...]  # its candidacy comes first
    since: Annotated[date, Field(alias="from")]

    @property
    def listing(self) -> Relisting:
        return Relisting(self.security, self.terms)

    def summary(self) -> list[str]:
        name, terms = self.terms["name"], self.terms
        return [
            f"{name} is added to the securities as {self.security}, on {terms['exchange']} in {terms['currency']}.",
            f"From {self.since}, it {'; '.join(map(str, self.changes))}.",
            f"Why: {self.changes[0].rationale}",
        ]
