"""A notice as PDF, and the tables that its page shows too."""

import re
from collections.abc import Sequence

from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from indexadmin.core import pdf
from indexadmin.core.formats import shown
from indexadmin.publication.models import Notice

_FIGURE = re.compile(r"[-−+]?[\d,.]*%?")
_WIDEST, _PADDING = 150, 9


def is_of_figures(rows: Sequence[Sequence[str]], at: int) -> bool:
    """An id or a WKN may be all digits too."""
    is_code = rows[0][at] in ("Id", "Ticker", "WKN", "ISIN")
    return not is_code and any(row[at] for row in rows[1:]) and all(_FIGURE.fullmatch(row[at]) for row in rows[1:])


def _widths(rows: Sequence[Sequence[str]]) -> list[float]:
    """What each column needs. A heading may break between its words."""
    return [
        min(max(stringWidth(pdf.printable(text), pdf.BOLD, 8.5) for text in (*label.split(), *cells)), _WIDEST)
        + _PADDING
        for label, *cells in zip(*rows, strict=True)
    ]


def _tables(rows: Sequence[Sequence[str]], room: float) -> list[Flowable]:
    """One that is too wide for the page goes on below, with each row's security again."""
    widths, parts = _widths(rows), [[0]]
    for at in range(1, len(widths)):
        if sum(widths[one] for one in (*parts[-1], at)) > room:
            parts.append([rows[0].index("Security") if "Security" in rows[0] else 0])
        parts[-1].append(at)
    flowing: list[Flowable] = []
    for part in parts:
        own, needed = [[row[at] for at in part] for row in rows], [widths[at] for at in part]
        figures = [place for place, at in enumerate(part) if is_of_figures(rows, at)]
        flowing += [pdf.table(own, needed, width=min(room, 1.5 * sum(needed)), numbers=figures), pdf.gap()]
    return flowing


def notice_pdf(notice: Notice) -> bytes:
    is_wide = bool(notice.table) and sum(_widths(notice.table)) > pdf.WIDTH
    room = pdf.WIDE if is_wide else pdf.WIDTH
    issued = f"Issued {shown(notice.issued_at, 'time')}" + f" by {notice.firm}" * bool(notice.firm)
    parts: list[Flowable] = [
        pdf.text(notice.title, "title"),
        pdf.text(f"{notice.index}. {notice.get_kind_display()}, no. {notice.pk}. {issued}", "muted"),
        *map(pdf.text, notice.body.split("\n\n")),
    ]
    for heading, rows in (("Details", notice.table), ("Divisors", notice.divisor_table)):
        parts += [*pdf.headed(heading), *_tables(rows, room)] if rows else []
    parts += pdf.small_print(notice.disclaimer)
    return pdf.document(str(notice), parts, notice.administrator, is_wide)
