"""Long documents as PDF, from the same lines and tables as their pages."""

from collections.abc import Iterable, Iterator, Sequence

from django.utils.text import capfirst
from reportlab.platypus import CondPageBreak, Flowable

from calculations.rulebook.clauses import as_clause
from indexadmin.accounts.models import Firm
from indexadmin.core import clock, pdf
from indexadmin.core.formats import NUMERIC, shown
from indexadmin.core.tables import Table, get
from indexadmin.indices.display.methodology.lines import Line, Sections

_SHARES = {"prose": 3.2, "name": 1.9, "time": 1.45, "status": 1.25}


def heading(title: str) -> list[Flowable]:
    return [CondPageBreak(180), pdf.text(title, "title", fontSize=14, leading=18, spaceBefore=20)]


def _row(line: Line) -> list[list[Flowable]]:
    name: list[Flowable] = [pdf.text(capfirst(line.name), "cell", fontName=pdf.BOLD)]
    name += [pdf.text(capfirst(as_clause(line.clause)), "muted", spaceAfter=0)] * bool(line.clause)
    points = [pdf.text(f"• {capfirst(one)}", "cell", leftIndent=9, firstLineIndent=-5) for one in line.points]
    return [name, [pdf.text(capfirst(line.text), "cell"), *points]]


def sections(parts: Sections, first: int | None = None) -> Iterator[Flowable]:
    """Numbered from `first`, if that is given."""
    for at, (title, lines) in enumerate(parts):
        yield from pdf.headed(title if first is None else f"{first + at}. {title}")
        yield pdf.grid([_row(line) for line in lines], (1, 3.2))


def table(one: Table) -> Iterator[Flowable]:
    yield from pdf.headed(one.title)
    if one.note:
        yield pdf.text(one.note, "muted")
    if not one.shown_rows:
        yield pdf.text(one.empty)
        return
    columns = one.shown_columns
    rows = [[shown(get(row, column.value), column.kind) for column in columns] for row in one.shown_rows]
    numbers = {at for at, column in enumerate(columns) if column.kind in NUMERIC}
    shares = [_SHARES.get(column.kind, 1.05) for column in columns]
    yield pdf.table([[column.label for column in columns], *rows], shares, numbers=numbers)


def paper(title: str, kind: str, lead: Sequence[str], body: Iterable[Flowable]) -> bytes:
    """With the firm's name at its head and its disclaimer at its end."""
    firm = Firm.current()
    source = " · ".join([kind, *([firm.name] if firm else []), f"as of {clock.today()}"])
    parts = [pdf.text(title, "title"), pdf.text(source, "muted"), *(pdf.text(one) for one in lead if one), *body]
    parts += pdf.small_print(firm.disclaimer if firm else "")
    return pdf.document(f"{title}: {kind}", parts, firm.name if firm else "")
