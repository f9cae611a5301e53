from django.http import Http404
from django.http.response import HttpResponseBase
from django.urls import reverse

from indexadmin.accounts.models import Firm
from indexadmin.core.access import ANYONE, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.operations import options
from indexadmin.core.pages import page
from indexadmin.core.queries import check_query
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.deciding.statement.content import BenchmarkStatement
from indexadmin.indices.display.esg import esg_tables
from indexadmin.indices.reading.views.common import readers_frame
from indexadmin.publication import papers
from indexadmin.publication.rules.views import readable
from indexadmin.publication.statements.reading import NONE_YET, Issue, issue_of

_BASIS = "Under Article 27 of Regulation (EU) 2016/1011, with the ESG factors of Delegated Regulation (EU) 2020/1816."


def _tables(issue: Issue, *, with_decisions: bool = False) -> dict[str, Table]:
    columns = [
        Column("Version", "number", link="get_absolute_url"),
        Column("Approved", "approved_on", "date"),
        Column("Describes", lambda one: f"Version {one.rulebook.number} of the rules", "name"),
        *[Column("Decision", "proposal.title", "prose", link="proposal.get_absolute_url")] * with_decisions,
    ]
    return {
        **esg_tables(issue.latest_esg, "at the latest close"),
        **esg_tables(issue.content.esg, "as approved"),
        "versions": Table("Versions", columns, issue.versions),
    }


@allow(ANYONE)
def statement(request: Request, slug: str) -> HttpResponseBase:
    index = readable(request, slug)
    context = readers_frame(request, index, "benchmark-statement")
    issue, is_inside = issue_of(index, request.GET.get("version")), "outside" not in context
    context |= {"parameters": ("version",), "issue": issue, "basis": _BASIS, "none_yet": NONE_YET, "offers": []}
    if is_inside:
        context |= options(request.user, index.root, *offered_on("benchmark-statement"))
        context["pending"] = BenchmarkStatement.proposals().filter(index=index.root.slug, state__in=IN_PROGRESS).first()
    if issue:
        address = reverse("benchmark-statement-pdf", args=[slug], query={"version": issue.statement.number})
        context["offers"].append(("Download as PDF", address))
        context |= _tables(issue, with_decisions=is_inside)
    return page(request, "publication/statement.html", context | {"firm": Firm.current()})


@allow(ANYONE)
def statement_pdf(request: Request, slug: str) -> HttpResponseBase:
    """An approved benchmark statement."""
    check_query(request.GET, {"version"})
    index = readable(request, slug).root
    if not (issue := issue_of(index, request.GET.get("version"))):
        raise Http404(NONE_YET)
    body = [*papers.sections(issue.content.sections, 1)]
    body += [part for table in _tables(issue).values() for part in papers.table(table)]
    number = issue.statement.number
    content = papers.paper(index.name, f"Benchmark statement, version {number}", [_BASIS, issue.standing], body)
    return download(content, f"{index.slug}-benchmark-statement-{number}.pdf", "application/pdf")
