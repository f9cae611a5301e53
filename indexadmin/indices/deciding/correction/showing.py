from indexadmin.core.access import Request
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Page
from indexadmin.governance.models import Proposal, Revision
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.correction.content import MEASURES, Correction
from indexadmin.indices.deciding.kind import Announcement
from indexadmin.indices.models import Close, Index

_LONGEST_TABLE = 2000


def page(request: Request, proposal: Proposal, revision: Revision) -> Page:
    content = Correction.of(proposal, revision)
    columns = [
        Column("Index", "name", "prose"),
        Column("Day", "date", "date"),
        Column("Variant", "variant"),
        Column("Published", "published", "exact"),
        Column("Corrected", "corrected", "exact"),
        Column("Difference", lambda one: one.corrected - one.published, "exact"),
        Column("Basis points", "basis_points", "points", minor=True),
    ]
    empty = "No published level changes at its decimals, but the shares or divisor do."
    context = {
        "changes": Table("Levels that would change", columns, content.changes, empty, 100),
        "largest": max((abs(one.basis_points) for one in content.changes), default=0),
        "measure": MEASURES[content.measure],
    }
    return Page("correction/page.html", context)


def notice(part: Index, proposal: Proposal) -> Announcement:
    content = approved_content(proposal, Correction)
    table = [["Index", "Day", "Variant", "Published before", "Restated"]] if content.measure == "restate" else []
    restated = Close.objects.filter(run__proposal=proposal, restates__isnull=False).order_by("index", "date")
    restated = restated.select_related("index", "restates").defer("text", "restates__text")
    for close in restated.prefetch_related("levels", "restates__levels")[:_LONGEST_TABLE]:
        first = {level.variant: level.level for level in close.restates.levels.all()} if close.restates else {}
        table += [
            [close.index.name, str(close.date), one.variant, f"{first[one.variant]:f}", f"{one.level:f}"]
            for one in close.levels.all()
        ]
    return Announcement(content.summary(proposal.outcome_note), table)
