"""The tags and filters that every template has."""

from typing import Any

from django import template
from django.templatetags.static import static
from django.utils.html import format_html, json_script
from django.utils.safestring import SafeString

from calculations.rulebook import clauses
from indexadmin.core import charts, formats, tables

_POSITIONS = {"approve": "approved", "reject": "rejected", "abstain": "abstained", "author": "author, no vote"}

register = template.Library()
register.simple_tag(static, name="static")
register.filter("show", formats.shown)
register.filter("clause", clauses.as_clause)
register.filter("marked", clauses.marked)
register.filter("words", formats.choice)
register.filter("badge", lambda status: tables.badge(str(status)))


@register.inclusion_tag("core/table.html", takes_context=True)
def table(context: template.Context, table: tables.Table) -> dict[str, Any]:
    def link(key: str, value: object) -> str:
        query = context["request"].GET.copy()
        query[key] = str(value)
        return f"?{query.urlencode()}"

    return {
        "table": table,
        "exports": [(ending, link("export", f"{table.name}.{ending}")) for ending in ("csv", "xlsx") if table.name],
        "earlier": link(table.page_key(), table.page - 1) if table.page > 1 else "",
        "later": link(table.page_key(), table.page + 1) if table.has_next else "",
    }


@register.simple_tag
def chart(series: dict[str, Any], label: str) -> SafeString:
    """A line chart, which static/chart.js draws from the data inside it."""
    return format_html('<figure class="chart" aria-label="{}">{}</figure>', label, json_script(charts.thinned(series)))


@register.filter
def position(name: str) -> SafeString:
    """Where a voter stands, in the past tense so that it can't be taken for a button."""
    return tables.badge(_POSITIONS.get(name, name))


@register.filter
def trend(value: float | None) -> str:
    return "" if not value else "up" if value > 0 else "down"
