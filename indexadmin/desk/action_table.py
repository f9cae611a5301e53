"""Corporate actions as a table."""

from collections.abc import Sequence

from django.db.models import QuerySet

from calculations.figures import counted
from indexadmin.core.tables import Column, Table
from indexadmin.market.identifiers import detail_of, named
from indexadmin.market.models import ActionVersion, CorporateAction
from indexadmin.market.models.actions import Terms


def _terms(one: Terms) -> str:
    return f"To be cancelled: {one.in_names}" if isinstance(one, ActionVersion) and one.cancelled else one.in_names


def action_table(
    title: str, actions: QuerySet[CorporateAction] | QuerySet[ActionVersion], empty: str, per_page: int = 50
) -> Table:
    """Of actions as they stand, or of versions as they would be once confirmed."""
    are_versions = actions.model is ActionVersion
    columns = [
        Column("Ex-date", "ex_date", "date"),
        Column("Security", lambda action: action.security_name or action.security, "name"),
        Column("Action", "get_type_display", link="get_absolute_url"),
        Column("Terms", _terms, "prose", minor=not are_versions),
        Column("Status", "get_state_display" if are_versions else "get_status_display", "status"),
    ]
    return Table(
        title,
        columns,
        named(actions).annotate(other_name=detail_of("other"), own_currency=detail_of("security", "currency")),
        empty,
        per_page,
    )


def warning_table(warnings: Sequence[str]) -> Table | None:
    """Paged, as a long file may have thousands."""
    return (
        Table(counted(len(warnings), "warning"), [Column("Warning", str, "prose")], warnings, per_page=50)
        if warnings
        else None
    )
