"""When a statement falls due."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet

from calculations import Rulebook
from calculations.calendars import months_before
from indexadmin.core import clock
from indexadmin.indices.deciding.statement.content import BenchmarkStatement
from indexadmin.indices.models import Index, Licence, RulebookVersion, Statement

_NOTICE = timedelta(days=60)
_FIRST_WITHIN = timedelta(days=14)
_MONTHS = 24
_PROSE = {"description", "follows", "readings"}


@dataclass(frozen=True)
class Due:
    day: date
    why: str


def _rules(rulebook: Rulebook) -> object:
    return rulebook.model_dump(exclude=_PROSE)


def review_due(statement: Statement) -> Due:
    """An amendment is material unless it changes only comments, layout or the rulebook's descriptions."""
    usual = Due(months_before(statement.approved_on, -_MONTHS), "Two years from its approval")
    later = list(statement.index.versions.filter(number__gt=statement.rulebook.number).order_by("number"))
    changed = [one for one in later if _rules(one.rulebook) != _rules(statement.rulebook.rulebook)]
    if changed and changed[-1] == later[-1] and changed[0].effective_on < usual.day:
        return Due(changed[0].effective_on, f"Version {changed[0].number} of the rulebook has changed the rules")
    return usual


def falling_due(indices: QuerySet[Index], most: int) -> list[tuple[Index, Due]]:
    """Bar those that are before their committee. A first is asked for once an index is public or licensed."""
    under_way = BenchmarkStatement.proposals().filter(state__in=("open", "approved")).values("index")
    live = indices.filter(status=Index.Status.LIVE, parent=None).exclude(slug__in=under_way)
    by = clock.today() + _NOTICE
    newer = Statement.objects.filter(index=OuterRef("index"), number__gt=OuterRef("number"))
    amended = RulebookVersion.objects.filter(index=OuterRef("index"), number__gt=OuterRef("rulebook__number"))
    # A day's margin, for the months of unequal length.
    old = Q(approved_on__lte=months_before(by, _MONTHS) + timedelta(1))
    doubtful = Statement.objects.filter(~Exists(newer), old | Exists(amended), index__in=live).order_by("approved_on")
    found = [(one.index, review_due(one)) for one in doubtful.select_related("index", "rulebook")[:most]]
    licensed = Licence.objects.filter(index=OuterRef("pk"), ended_at=None)
    for index in live.filter(Q(is_public=True) | Exists(licensed), statements=None).order_by("pk")[:most]:
        launched = index.approved_on or index.launched_on or clock.today()
        found.append((index, Due(launched + _FIRST_WITHIN, "The index is in use, and has none")))
    return [(index, due) for index, due in found if due.day <= by]
