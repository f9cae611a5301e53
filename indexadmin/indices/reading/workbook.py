"""A level as a workbook whose live formulas arrive at it."""

import io

from indexadmin.core.downloads import workbook
from indexadmin.indices.models import Close, Level
from indexadmin.indices.reading.explanations import Explanation

_HEADINGS = ("Id", "Security", "Currency", "Shares", "Price", "FX", "Value", "Weight", "Source", "Remark")
_FACTORS = ("Shares outstanding", "Free float", "Capping factor", "Their product")
_FIRST_ROW = 12


def level_workbook(close: Close, explained: list[tuple[Level, Explanation]], decimals: int) -> bytes:
    """One sheet for each variant."""
    file = io.BytesIO()
    with workbook(file, in_memory=True) as book:
        bold = book.add_format({"bold": True})
        share = book.add_format({"num_format": "0.0000%"})
        money, points = (
            book.add_format({"num_format": "#,##0.00"}),
            book.add_format({"num_format": f"#,##0.{'0' * decimals}".rstrip("."), "bold": True}),
        )
        for level, explanation in explained:
            sheet = book.add_worksheet(level.variant)
            holdings = explanation.holdings
            sheet.set_column("A:A", 22)
            sheet.set_column("B:B", 32)
            sheet.set_column("C:H", 17)
            sheet.set_column("I:J", 36)
            sheet.set_column("K:O", 19)
            sheet.write(
                "A1", f"{close.index}, {level.variant}, {close.date}" + f" ({close.caveat})" * bool(close.caveat), bold
            )
            labels = (
                "Market value",
                "Divisor",
                "Level, unrounded",
                "Level",
                "As stored",
                "Difference",
                "Data as known at batch",
            )
            sheet.write_column("A3", labels)
            # Each formula carries its result too, for viewers that don't calculate.
            sheet.write_formula(
                "B3",
                f"=SUM(G{_FIRST_ROW}:G{_FIRST_ROW + len(holdings) - 1})",
                money,
                explanation.market_value,
            )
            sheet.write("B4", explanation.divisor)
            if explanation.dividends:
                sheet.write("C3", "plus dividends")
                sheet.write("D3", explanation.dividends, money)
                sheet.write(f"K{_FIRST_ROW - 1}", "Dividend", bold)
            sheet.write_formula("B5", "=(B3+D3)/B4" if explanation.dividends else "=B3/B4", None, explanation.level)
            factors_from = "L" if explanation.dividends else "K"
            if any(one.factors for one in holdings):
                sheet.write_row(f"{factors_from}{_FIRST_ROW - 1}", _FACTORS, bold)
            sheet.write_formula("B6", f"=ROUND(B5,{decimals})", points, round(explanation.level, decimals))
            sheet.write("B7", level.level, points)
            sheet.write_formula(
                "B8", f"=ROUND(B6-B7,{decimals})", points, round(explanation.level - level.unrounded, decimals)
            )
            sheet.write("B9", close.run.batch)
            sheet.write_row(_FIRST_ROW - 2, 0, _HEADINGS, bold)
            for row, one in enumerate(holdings, start=_FIRST_ROW):
                sheet.write_row(
                    f"A{row}", (one.security.code, one.security.name, one.currency, one.shares, one.price, one.fx)
                )
                sheet.write_formula(f"G{row}", f"=D{row}*E{row}*F{row}", money, one.value)
                sheet.write_formula(f"H{row}", f"=G{row}/$B$3", share, one.weight)
                sheet.write_row(f"I{row}", (one.source, one.remark))
                if one.dividend:
                    sheet.write(f"K{row}", one.dividend, money)
                if one.factors:
                    *cells, product = (f"{chr(ord(factors_from) + at)}{row}" for at in range(len(_FACTORS)))
                    sheet.write_row(cells[0], one.factors)
                    sheet.write_formula(product, f"={'*'.join(cells)}", None, one.factors.shares)
    return file.getvalue()
