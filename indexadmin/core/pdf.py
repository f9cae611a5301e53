"""Simple PDF documents: headings, paragraphs, tables and drawings, with all text kept as text."""

import io
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, SimpleDocTemplate, Spacer, Table

MARGIN = 48
WIDTH = A4[0] - 2 * MARGIN - 12
WIDE = A4[1] - 2 * MARGIN - 12
FONT = "Roboto"
BOLD = "Roboto-Bold"
INK, MUTED, RULE = colors.HexColor("#17212b"), colors.HexColor("#566370"), colors.HexColor("#d5dbe1")
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"fontName": BOLD, "fontSize": 18, "leading": 22, "spaceAfter": 4},
    "heading": {
        "fontName": BOLD,
        "fontSize": 11.5,
        "leading": 15,
        "spaceBefore": 12,
        "spaceAfter": 4,
        "keepWithNext": 1,
    },
    "body": {"spaceAfter": 4},
    "muted": {"textColor": MUTED, "fontSize": 8, "leading": 11, "spaceAfter": 4},
    "cell": {"fontSize": 8.5, "leading": 11},
    "number": {"fontSize": 8.5, "leading": 11, "alignment": 2},
}


@cache
def _glyphs() -> frozenset[int]:
    for name, file in ((BOLD, "Roboto-Bold.ttf"), (FONT, "Roboto-Regular.ttf")):
        registerFont(font := TTFont(name, str(files("font_roboto") / "files" / file)))
    return frozenset(font.face.charToGlyph)


def printable(content: object) -> str:
    """A character that the font lacks is written as its code point, rather than dropped."""
    return "".join(one if ord(one) in _glyphs() or one.isspace() else f"[U+{ord(one):04X}]" for one in str(content))


def text(content: object, style: str = "body", **changes: Any) -> Paragraph:
    settings: dict[str, Any] = (
        {"fontName": FONT, "fontSize": 9.5, "leading": 13, "textColor": INK} | _STYLES[style] | changes
    )
    return Paragraph(escape(printable(content)).replace("\n", "<br/>"), ParagraphStyle(style, **settings))


def table(
    rows: Sequence[Sequence[object]],
    shares: Sequence[float],
    numbers_from: int = 99,
    width: float = WIDTH,
    numbers: Collection[int] = (),
) -> Table:
    """The first row is the heading. The columns of `numbers`, and those from `numbers_from`, are set to the right."""
    heading = {"fontName": BOLD, "textColor": MUTED}
    cells = [
        [
            text(cell, "number" if at >= numbers_from or at in numbers else "cell", **({} if number else heading))
            for at, cell in enumerate(row)
        ]
        for number, row in enumerate(rows)
    ]
    return grid(cells, shares, width, headings=1)


def grid(cells: Sequence[list[Any]], shares: Sequence[float], width: float = WIDTH, headings: int = 0) -> Table:
    """`shares` divides the width."""
    everywhere = ((0, 0), (-1, -1))
    style: list[Any] = [
        ("LINEBELOW", *everywhere, 0.4, RULE),
        ("VALIGN", *everywhere, "TOP"),
        ("LEFTPADDING", *everywhere, 0),
    ]
    widths = [width * share / sum(shares) for share in shares]
    return Table(cells, widths, repeatRows=headings, style=style, hAlign="LEFT", splitInRow=1)


def headed(title: str) -> list[Flowable]:
    """A heading for a long table, which may then start on this page where it needn't end on it."""
    return [CondPageBreak(110), text(title, "heading", keepWithNext=0)]


def gap() -> Spacer:
    return Spacer(1, 8)


def small_print(content: str) -> list[Flowable]:
    return [gap(), *(text(one, "muted") for one in content.split("\n\n"))] if content else []


def document(title: str, parts: Iterable[Flowable], author: str = "", is_wide: bool = False) -> bytes:
    size = landscape(A4) if is_wide else A4
    running = f"{author[:50]} · {title}" if author else title

    def footer(canvas: Any, page: Any) -> None:
        canvas.setFont(FONT, 7.5)
        canvas.setFillColor(MUTED)
        canvas.drawString(MARGIN + 6, 28, printable(" ".join(running.split())[:110]))
        canvas.drawRightString(size[0] - MARGIN - 6, 28, f"Page {page.page}")

    file = io.BytesIO()
    margins: dict[str, Any] = {f"{side}Margin": MARGIN for side in ("left", "right", "top", "bottom")}
    named: dict[str, Any] = {"title": title} | ({"author": author} if author else {})
    SimpleDocTemplate(file, pagesize=size, invariant=1, **margins | named).build(list(parts), footer, footer)
    return file.getvalue()
