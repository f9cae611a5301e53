"""What a backtest on the stored data goes without, because it is still on its way in."""

from collections import Counter
from datetime import date

from django.db.models import Max, Min

from calculations import Rulebook
from calculations.figures import counted
from calculations.rulebook.reach import data_from
from calculations.schedule import Schedule
from indexadmin.indices.ledger.family import Family
from indexadmin.market.models import ActionVersion, PriceOverride, Review, Upload
from indexadmin.market.replacements import open_requests
from indexadmin.market.wording import type_name

_MOST_NAMED = 5


def omissions(family: Family, rulebook: Rulebook, until: date) -> tuple[str, ...]:
    parts = (rulebook, *rulebook.counted_on(family.calendars).parts.values())
    since = data_from(rulebook, min(Schedule(part, family.calendars).first_read() for part in parts))
    actions = ActionVersion.objects.filter(state=Review.State.AWAITING, ex_date__range=(since, until))
    overrides = PriceOverride.objects.filter(state=Review.State.AWAITING, date__range=(since, until))
    if (codes := family.universe(rulebook)) is not None:
        actions, overrides = actions.filter(security__in=codes), overrides.filter(security__in=codes)
    found = []
    if types := Counter(actions.values_list("type", flat=True)):
        days = actions.aggregate(first=Min("ex_date"), last=Max("ex_date"))
        when = f"on {days['first']}" if days["first"] == days["last"] else f"from {days['first']} to {days['last']}"
        kinds = ", ".join(f"{type_name(name).lower()}: {count:,}" for name, count in types.most_common())
        found.append(f"{counted(types.total(), 'unconfirmed corporate action')} of its candidates, {when} ({kinds}).")
    if count := overrides.count():
        found.append(f"{counted(count, 'unconfirmed price override')}.")
    unsigned = open_requests().values_list("title", flat=True)
    if titles := list(unsigned):
        found.append(f"Data that awaits a second person, and may bear on it: {_named(titles)}.")
    uploads = Upload.objects.filter(outcome="", index__in=("", family.root.slug))
    imported = Upload.objects.exclude(outcome="").values("sha256")
    if names := list(uploads.exclude(sha256__in=imported).order_by("-pk").values_list("name", flat=True)):
        found.append(f"Files that were uploaded but never imported, and may bear on it: {_named(names)}.")
    return tuple(found)


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f"; and {more:,} more" if more > 0 else "")
