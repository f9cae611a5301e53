from django.db.models import Q

from calculations.figures import percent
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import briefing
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.classification.forecast import Forecast, forecasts
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.ledger.classes import question_of, questions
from indexadmin.indices.ledger.family import Family, index_of

label = "Classification"
judgements = Q()
notices = NO_NOTICES  # licensees hear of the review that it feeds

_PER_PAGE = 25
_MEMBERSHIP = {
    (True, True): "in either way",
    (False, True): "added",
    (True, False): "removed",
    (False, False): "out either way",
}


def consequences(proposal: Proposal, content: Classification) -> Consequences:
    if content.mends:
        return Consequences(
            f"It counts from {content.since}. If that alters proposal no. {content.mends}, that is drafted again and "
            f"needs new votes by {proposal.effective_on}, even if it has been approved.",
            f"The class stays as it is, and so does proposal no. {content.mends}.",
        )
    return Consequences(
        f"Reviews that select on or after {content.since} read it. No holding changes until one of them is approved.",
        "The pool and its classes stay as they are.",
    )


def page(shown: Shown[Classification]) -> dict[str, object]:
    content, proposal, person = shown.content, shown.proposal, shown.request.user
    family = Family(index_of(proposal))
    asked = questions(family.rulebook())
    columns = [
        security_columns(content.securities())[0],
        Column("Judgement", lambda one: question_of(asked, one.field).label, "name"),
        Column("Now", lambda one: question_of(asked, one.field).in_words(one.before)),
        Column("Proposed", lambda one: question_of(asked, one.field).in_words(one.value)),
        Column("Rationale", "rationale", "prose"),
    ]
    changes = Table("Changes", columns, content.changes, per_page=_PER_PAGE)
    context: dict[str, object] = {"changes": changes, "evidence": proposal.attachments.select_related("person")}
    if shown.is_current and briefing.is_open_to(person, proposal):
        changes.bind("changes", shown.request)
        codes = list(dict.fromkeys(one.security for one in changes.shown_rows))
        context |= effects_of(family, proposal, content)
        context["companies"] = briefing.companies(person, family, codes, proposed=content)
    return context


def effects_of(family: Family, proposal: Proposal, content: Classification) -> dict[str, object]:
    """The tables of its forecasts, each by its own name and together as `effects`."""
    found = forecasts(family, proposal, content)
    effects = {f"effect{at or ''}": _effect(one, len(found) > 1) for at, one in enumerate(found)}
    return {**effects, "effects": list(effects.values())}


def _effect(forecast: Forecast, is_named: bool) -> Table:
    columns = [
        security_columns(one.security for one in forecast.moves)[0],
        Column("Without it", "without", "percent"),
        Column("With it", "weight", "percent"),
        Column("Change", "change", "change"),
        Column("Membership", lambda one: _MEMBERSHIP[bool(one.without), bool(one.weight)], "status"),
    ]
    size = f"It moves {percent(forecast.turnover)} of the index." if forecast.turnover > 1e-9 else "No weight changes."
    title = f"Effect on the coming weights{f' of {forecast.index}' * is_named}"
    note = f"{forecast.basis} {forecast.problem or size}"
    return Table(title, columns, forecast.moves, "", 6, note)
