"""The factsheet as PDF."""

from datetime import date
from typing import Any

import numpy as np
from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.lib import colors
from reportlab.platypus import Flowable, Table

from indexadmin.core import pdf
from indexadmin.core.formats import shown
from indexadmin.indices.models.indices import IDENTIFIERS
from indexadmin.indices.reading.series import PERIODS, Series
from indexadmin.publication.factsheets import RISKS, TOP, Factsheet

_COLOURS = [colors.HexColor(code) for code in ("#1d5fb4", "#b8540a", "#0b7a5c")]
_HEIGHT = 170
_LEFT = 38
_BOTTOM = 18


def _chart(series: Series) -> Drawing:
    drawing = Drawing(pdf.WIDTH, _HEIGHT)
    plot = LinePlot()
    days = series.days.astype(np.int64).tolist()
    plot.x = _LEFT
    plot.y = _BOTTOM
    plot.width = int(pdf.WIDTH) - _LEFT - 16
    plot.height = _HEIGHT - _BOTTOM - 20
    lines = map(series.of_variant, series.levels)
    plot.data = [list(zip(own.astype(np.int64).tolist(), levels.tolist(), strict=True)) for own, levels in lines]
    plot.xValueAxis.valueMin = days[0]
    plot.xValueAxis.valueMax = days[-1]
    plot.xValueAxis.valueSteps = np.unique(np.linspace(days[0], days[-1], 6).round()).tolist()
    plot.xValueAxis.labelTextFormat = lambda day: str(np.datetime64(int(day), "D"))[
        : 7 if days[-1] - days[0] > 300 else 10
    ]
    plot.yValueAxis.visibleGrid, plot.yValueAxis.gridStrokeColor, plot.yValueAxis.gridStrokeWidth = True, pdf.RULE, 0.3
    for axis in (plot.xValueAxis, plot.yValueAxis):
        axis.strokeColor = pdf.RULE
        axis.labels.fontName = pdf.FONT
        axis.labels.fontSize = 7.5
        axis.labels.fillColor = pdf.MUTED
    small: dict[str, Any] = {"fontName": pdf.FONT, "fontSize": 7.5, "fillColor": pdf.MUTED}
    if series.shaded_until:
        share = ((series.shaded_until - date(1970, 1, 1)).days - days[0]) / (days[-1] - days[0])
        shade = Rect(plot.x, plot.y, plot.width * share, plot.height)
        shade.fillColor = colors.HexColor("#f0f2f5")
        shade.strokeColor = None
        drawing.add(shade)
        drawing.add(String(plot.x + 4, plot.y + plot.height - 10, series.shading, **small))
    drawing.add(plot)
    for at, (variant, colour) in enumerate(zip(series.levels, _COLOURS, strict=False)):
        plot.lines[at].strokeColor, plot.lines[at].strokeWidth = colour, 1
        drawing.add(
            Line(_LEFT + at * 60, _HEIGHT - 8, _LEFT + at * 60 + 14, _HEIGHT - 8, strokeColor=colour, strokeWidth=1.5)
        )
        drawing.add(String(_LEFT + at * 60 + 18, _HEIGHT - 10.5, variant, **small))
    return drawing


def _beside(*tables: Table) -> Table:
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    return Table([list(tables)], [pdf.WIDTH / len(tables)] * len(tables), style=style)


def factsheet_pdf(sheet: Factsheet) -> bytes:
    index, rules, firm = sheet.index, sheet.rules, sheet.firm
    returns = [
        [one.name, shown(one.level, "exact"), *(shown(getattr(one, key), "change") for key in PERIODS)]
        for one in sheet.variants
    ]
    risks = [[one.name, *(shown(getattr(one, key), "percent") for key in RISKS)] for one in sheet.variants]
    parts: list[Flowable] = [
        pdf.text(index.name, "title"),
        pdf.text(
            f"Factsheet as of {sheet.close.date}. In {index.currency}; base {rules.base_level:,g} on {rules.start}."
            + f" Administered by {firm}" * bool(firm),
            "muted",
        ),
        pdf.text(rules.description),
        *([_chart(sheet.series)] if len(sheet.series.days) > 1 else []),
        pdf.text(sheet.history_note, "muted"),
        pdf.table([["Variant", "Level", *PERIODS.values()], *returns], (2, 1, 1, 1, 1, 1, 1.1), 1),
        pdf.gap(),
        pdf.table([["Variant", *RISKS.values()], *risks], (2, 1.7, 1.7, 2.7), 1),
    ]
    if given := {
        name: label for name, label in IDENTIFIERS.items() if any(getattr(one, name) for one in sheet.variants)
    }:
        codes = [[one.name, *(getattr(one, name) for name in given)] for one in sheet.variants]
        parts += [pdf.gap(), pdf.table([["Variant", *given.values()], *codes], (1.3, *[1] * len(given)))]
    if sheet.holdings:
        top = [[one.security, shown(one.weight, "percent")] for one in sheet.holdings[:TOP]]
        halves = [
            pdf.table([["Security", "Weight"], *half], (4, 1), 1, pdf.WIDTH / 2 - 14) for half in (top[:5], top[5:])
        ]
        groups = [
            pdf.table(
                [[name, "Weight"], *([group, shown(weight, "percent")] for group, weight in rows)],
                (5, 2),
                1,
                pdf.WIDTH / 3 - 10,
            )
            for name, rows in sheet.breakdowns.items()
        ]
        parts += [
            pdf.text(f"Largest of {len(sheet.holdings)} holdings", "heading"),
            _beside(*halves),
            pdf.gap(),
            _beside(*groups),
        ]
    elif rules.combination:
        legs = [
            [rules.parts[leg].name if leg in rules.parts else leg, shown(weight, "percent")]
            for leg, weight in rules.combination.legs.items()
        ]
        parts += [
            pdf.text("Built on", "heading"),
            pdf.table([["Basket", "Weight at each rebalance"], *legs], (3, 1), 1),
        ]
    elif sheet.method:
        parts += [pdf.text("How it is calculated", "heading"), *map(pdf.text, sheet.method)]
    if rules.follows:
        parts += [pdf.gap(), pdf.text(f"Follows: {rules.follows}", "muted")]
    parts += pdf.small_print(firm.disclaimer if firm else "")
    return pdf.document(f"{index.name}: factsheet as of {sheet.close.date}", parts, str(firm or ""))
