from operator import itemgetter

from calculations import parse_rulebook
from calculations.checks import Finding
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Notices
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import beside_the_vote
from indexadmin.indices.display.methodology import Methodology
from indexadmin.indices.display.tables import security_columns

label = "Launch"
notices = Notices("launch")

_ADVICE = (
    "The history below rests on this data, and to approve is to publish it. "
    "If a calculator corrects the data, the proposal is revised by itself."
)


def page(shown: Shown[Launch]) -> dict[str, object]:
    content, person = shown.content, shown.request.user
    judged = content.classifications
    fields = sorted({field for values in judged.values() for field in values})
    columns = [
        *security_columns(judged, itemgetter("security")),
        *(Column(field.capitalize(), f"values.{field}") for field in fields),
    ]
    rows = [{"security": code, "values": values} for code, values in judged.items()]
    return {
        **backtest_context(content.backtest),
        "checked": beside_the_vote(person, shown.proposal, content.backtest.findings, _ADVICE, content.batch),
        "sections": Methodology(parse_rulebook(content.rulebook)).sections(),
        "judged": Table("Classifications that the launch adopts", columns, rows, per_page=50) if rows else None,
    }


def findings(proposal: Proposal) -> tuple[Finding, ...]:
    return Launch.of(proposal).backtest.findings
