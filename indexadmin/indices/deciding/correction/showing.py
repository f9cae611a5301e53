from collections.abc import Sequence

from calculations.figures import counted
from calculations.history import BACK_TESTED
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction import holds
from indexadmin.indices.deciding.correction.content import MEASURES, Correction, LevelChange
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.ledger import storing
from indexadmin.indices.models import Close, Index
from indexadmin.indices.models.runs import LIVE, with_hindsight

label = "Correction"

_LONGEST_TABLE = 2000  # days, in a notice


def consequences(proposal: Proposal, content: Correction) -> Consequences:
    levels = "The listed levels are restated" if content.measure == "restate" else "Published levels stand"
    return Consequences(
        f"{levels}, and the index goes on from the corrected shares and divisors. Licensees are told.",
        "Published levels stand, and the index goes on without correcting those days.",
    )


def changes_table(changes: Sequence[LevelChange]) -> Table:
    withdraws = any(one.corrected is None for one in changes)
    columns = [
        Column("Index", "name", "prose"),
        Column("Day", "date", "date"),
        Column("Variant", "variant"),
        Column("Published", "published", "exact"),
        Column("Corrected", "corrected", "exact"),
        *[Column("Fate", lambda one: "withdrawn" * (one.corrected is None), "status")] * withdraws,
        Column("Difference", "difference", "exact"),
        Column("Basis points", "basis_points", "points", minor=True),
    ]
    days = {"index__slug__in": {one.index for one in changes}, "date__in": {one.date for one in changes}}
    if backtested := set(Close.objects.filter(with_hindsight(), **days).values_list("index__slug", "date")):
        columns.append(
            Column("Basis", lambda one: BACK_TESTED if (one.index, one.date) in backtested else LIVE, "status")
        )
    empty = "No published level changes at its decimals, but the shares or divisor do."
    return Table("Levels that would change", columns, changes, empty, 100)


def page(shown: Shown[Correction]) -> dict[str, object]:
    content = shown.content
    return {
        "changes": changes_table(content.changes),
        "measure": MEASURES[content.measure],
        "holds": list(holds.outdated([shown.proposal.index], content.since)),
    }


def _notice(part: Index, proposal: Proposal, content: Correction) -> Announcement:
    table = [["Index", "Day", "Variant", "Published before", "Restated"]] if content.measure == "restate" else []
    restated = Close.objects.filter(run__proposal=proposal, published_at__isnull=False).order_by("index", "date")
    restated = restated.select_related("index", "restates").defer("text", "restates__text")
    is_labelled = restated.filter(with_hindsight()).exists()
    table = [[*heading, *["Basis"] * is_labelled] for heading in table]
    for close in restated.prefetch_related("levels", "restates__levels")[:_LONGEST_TABLE]:
        first = storing.figures_before(close)
        now = dict.fromkeys(first, "Withdrawn") if close.withdraws else storing.level_figures(close.levels.all())
        basis = [close.basis] * is_labelled
        table += [[close.index.name, str(close.date), one, first.get(one, "None"), now[one], *basis] for one in now]
    more = restated.count() - _LONGEST_TABLE
    rest = [f"The table leaves out the last {counted(more, 'close')}; the levels' history has all."] * (more > 0)
    return Announcement([*content.summary(proposal.outcome_note), *rest], table)


notices = Notices("correction", _notice)
