"""The confirmed corporate actions that an index's holdings have ahead of them."""

from datetime import timedelta

from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import ActionVersion, Review
from indexadmin.market.models.actions import NOTIFICATIONS


def coming_actions(family: Family, part: Index, days: int) -> list[ActionVersion]:
    """The latest version of each, cancelled ones too."""
    settled = settled_day(part)
    held = family.held_after(Close.objects.on(part, settled))
    confirmed = ActionVersion.objects.filter(state=Review.State.CONFIRMED, security__in=held).exclude(
        type__in=NOTIFICATIONS
    )
    ahead = confirmed.filter(ex_date__gt=settled, ex_date__lte=settled + timedelta(days))
    latest = confirmed.filter(action__in=ahead.values("action")).order_by("action", "-batch").distinct("action")
    return sorted((one for one in latest if one.ex_date > settled), key=lambda one: (one.ex_date, one.security, one.pk))
