"""The one table component: every list renders, pages and exports through it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.safestring import SafeString, mark_safe

from indexadmin.core.formats import NUMERIC, shown

Getter = str | int | Callable[[Any], Any]

_TONES = {
    "good": (
        "approved applied approve published confirmed live in added passes done active answered accepted verified new "
        "signed delivered adopted"
    ),
    "bad": "rejected reject held overdue blocked out removed fails failed disrupted withheld differs set late failing",
    "note": (
        "open awaiting waiting calculated near narrowly flagged restated "
        "postponed indicative investigated received stale changed delayed paused"
    ),
}
LONGEST_UNFOLDED = 240
_OPENING = 80
# About the least room, in pixels, that a column of each kind needs, and what a phone has.
_WIDTHS = {"prose": 150, "name": 100, "time": 130, "text": 100, "country": 100, "code": 100, "date": 90, "status": 85}
_PHONE = 360
_AS_A_NUMBER = str.maketrans("−", "-", ",%")
_TONE_OF = {word: tone for tone, words in _TONES.items() for word in words.split()}


def badge(status: str) -> SafeString:
    """A status in words, coloured by its first. A second line is a remark below it."""
    status, _, remark = status.partition("\n")
    tone = _TONE_OF.get(status.lower().split(" ")[0].rstrip(",:"), "plain")
    below = f"<small>{escape(remark)}</small>" if remark else ""
    return mark_safe(f'<span class="badge {tone}">{escape(status[:1].upper() + status[1:])}</span>{below}')


def _folded(text: str) -> str:
    """Its opening words, which unfold to the whole with a line for each sentence."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    opening = sentences[0] if len(sentences[0]) <= _OPENING else f"{text[:_OPENING].rsplit(' ', 1)[0]}…"
    whole = "".join(f"<p>{escape(one)}</p>" for one in sentences)
    return f'<details class="fold"><summary><span>{escape(opening)}</span></summary>{whole}</details>'


def get(row: Any, getter: Getter) -> Any:
    if callable(getter):
        return getter(row)
    if isinstance(getter, int):
        return row[getter]
    for name in getter.split("."):
        row = None if row is None else row.get(name) if isinstance(row, dict) else getattr(row, name)
    return row() if callable(row) else row


@dataclass(frozen=True)
class Column:
    """`kind` is one of the formats, or text, name, prose or source (which wrap), code or status."""

    label: str
    value: Getter
    kind: str = "text"
    link: Getter | None = None
    minor: bool = False  # left out on a phone
    link_text: str = ""  # follows the value, which is then no link itself

    @cached_property
    def classes(self) -> str:
        return f"{'num' if self.kind in NUMERIC else self.kind}{' minor' * self.minor}"

    @cached_property
    def _label(self) -> str:
        return f' data-label="{escape(self.label)}"'

    def cell(self, row: Any, labelled: bool = False) -> str:
        value = get(row, self.value)
        text = shown(value, self.kind)
        content = badge(text) if text and self.kind == "status" else escape(text)
        if text and self.link and (address := get(row, self.link)):
            before, label = (f"{content} ", escape(self.link_text)) if self.link_text else ("", content)
            content = f'{before}<a href="{escape(address)}">{label}</a>'
        elif self.kind == "prose" and len(text) > LONGEST_UNFOLDED:
            content = _folded(text)
        trend = ""
        if self.kind in ("change", "points") and text[:1] in ("+", "−"):
            trend = " up" if text[0] == "+" else " down"
        order = ""
        if text and self.kind in NUMERIC:
            plain = text.translate(_AS_A_NUMBER) if self.kind == "figure_text" else str(value)
            order = f' data-order="{escape(plain)}"'
        return f'<td class="{self.classes}{trend}"{order}{self._label if labelled else ""}>{content}</td>'


@dataclass
class Table:
    title: str
    columns: Sequence[Column]
    rows: Iterable[Any]
    empty: str = "Nothing here."
    per_page: int | None = None
    note: str = ""
    # Where a cell for each column won't do, this draws the rows that are shown. Exports still have the columns.
    draw: Callable[[list[Any]], SafeString] | None = None
    # Set when the page is rendered.
    name: str = field(default="", init=False)
    page: int = field(default=1, init=False)

    def bind(self, name: str, request: HttpRequest) -> None:
        asked = request.GET.get(self.page_key(name), "")
        self.name = name
        self.page = max(int(asked), 1) if asked.isascii() and asked.isdigit() and len(asked) < 8 else 1

    def page_key(self, name: str = "") -> str:
        return f"{name or self.name}_page"

    @cached_property
    def _fetched(self) -> list[Any]:
        """One row more than a page, which tells of the next without counting them all."""
        if not self.per_page:
            return list(self.rows)
        first = (self.page - 1) * self.per_page
        rows = self.rows if isinstance(self.rows, QuerySet) else list(self.rows)
        return list(rows[first : first + self.per_page + 1])

    @property
    def shown_rows(self) -> list[Any]:
        return self._fetched[: self.per_page]

    @property
    def has_next(self) -> bool:
        return len(self._fetched) > len(self.shown_rows)

    @property
    def is_whole(self) -> bool:
        return self.page == 1 and not self.has_next

    @cached_property
    def shown_columns(self) -> list[Column]:
        """Remarks and identifiers are left out where no row has any. Exports keep them."""
        return [
            column
            for column in self.columns
            if column.kind not in ("prose", "code")
            or any(get(row, column.value) not in (None, "") for row in self.shown_rows)
        ]

    @cached_property
    def stacks(self) -> bool:
        """Whether it is too wide for a phone, where each row then becomes a block of labelled values."""
        return sum(_WIDTHS.get(column.kind, 70) for column in self.shown_columns if not column.minor) > _PHONE

    @property
    def is_drawn(self) -> bool:
        return self.draw is not None

    def body(self) -> SafeString:
        if self.draw:
            return self.draw(self.shown_rows)
        # Built here: a template would spend most of a page's time on these cells.
        rows = ("".join([one.cell(row, self.stacks) for one in self.shown_columns]) for row in self.shown_rows)
        return mark_safe("".join(f"<tr>{cells}</tr>" for cells in rows))

    def values(self) -> Iterator[list[Any]]:
        """Every row of every page, unformatted."""
        for row in self.rows.iterator(2000) if isinstance(self.rows, QuerySet) else self.rows:
            yield [get(row, column.value) for column in self.columns]
