"""One version of a statement, which its page, its PDF and the API all show."""

from dataclasses import dataclass

from django.http import Http404

from indexadmin.core import clock
from indexadmin.indices.deciding.statement.content import BenchmarkStatement
from indexadmin.indices.deciding.statement.drafting import published
from indexadmin.indices.deciding.statement.reviewing import Due, review_due
from indexadmin.indices.ledger.esg import Portfolio, portfolios
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, Statement

NONE_YET = "No benchmark statement has been approved for this index."


@dataclass(frozen=True)
class Issue:
    statement: Statement
    content: BenchmarkStatement
    versions: list[Statement]  # newest first
    due: Due | None  # of the one in force
    latest_esg: tuple[Portfolio, ...]  # of that one too, where they are no longer those that it was approved with

    @property
    def is_overdue(self) -> bool:
        return bool(self.due and self.due.day < clock.today())

    @property
    def standing(self) -> str:
        own, first = self.statement, self.versions[-1]
        text = f"This is version {own.number}, approved on {own.approved_on}."
        text += f" The first was approved on {first.approved_on}." * (own != first)
        text += f" It describes version {self.content.version} of the rules."
        if not self.due:
            return f"{text} It has been replaced."
        return f"{text} Its review {'was' if self.is_overdue else 'is'} due by {self.due.day}: {self.due.why.lower()}."


def issue_of(index: Index, number: str | None) -> Issue | None:
    """A basket, or another currency, has the statement of its index."""
    versions = list(index.root.statements.select_related("rulebook", "proposal").order_by("-number"))
    chosen = next((one for one in versions if not number or str(one.number) == number), None)
    if number and not chosen:
        raise Http404("The statement has no version of that number.")
    if not chosen:
        return None
    content = published(chosen)
    if chosen != versions[0]:
        return Issue(chosen, content, versions, None, ())
    latest = portfolios(Family(index))
    return Issue(chosen, content, versions, review_due(chosen), latest if latest != content.esg else ())
