"""A backtest, or two side by side, for the template `indices/backtest.html`."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from indexadmin.core.tables import Column, Table
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.ledger.backtests import Backtest

_STATISTICS = {
    "total_return": "Return",
    "yearly_return": "Return a year",
    "volatility": "Volatility",
    "drawdown": "Largest drawdown",
    "turnover": "Turnover a year",
}


class _Member(NamedTuple):
    basket: str
    security: str
    before: float | None
    after: float | None

    @property
    def change(self) -> str:
        return "added" if self.before is None else "removed" if self.after is None else "stays"


def backtest_context(new: Backtest, old: Backtest | None = None) -> Mapping[str, object]:
    labelled = {"Old rules": old, "New rules": new} if old else {f"Backtest, {new.variant}": new}
    measures = [name for name in _STATISTICS if getattr(new, name) is not None]
    figures = [Column(label, partial(getattr, one), "percent") for label, one in labelled.items()]
    members = []
    for basket, after in new.members.items():
        before = old.members.get(basket, {}) if old else {}
        own = (_Member(basket, code, before.get(code), after.get(code)) for code in {*before, *after})
        members += sorted(own, key=lambda one: (one.change == "stays", -(one.after or 0), one.security))
    columns = [*[Column("Basket", "basket")] * any(new.members), *security_columns(one.security for one in members)]
    if old:
        columns += [Column("Change", "change", "status"), Column("Old rules", "before", "percent")]
    columns.append(Column("New rules" if old else "Weight", "after", "percent"))
    period = f"From {new.days[0]} to {new.days[-1]}"
    return {
        "backtest": new,
        "backtest_chart": _chart(labelled) if len(new.days) > 1 else None,
        "figures": Table(period, [Column("Measure", _STATISTICS.get), *figures], measures),
        "members": Table("The last composition", columns, members, per_page=100),
        "gained": sum(one.change == "added" for one in members) if old else None,
        "lost": sum(one.change == "removed" for one in members),
    }


def _chart(labelled: Mapping[str, Backtest]) -> object:
    days = sorted({day for one in labelled.values() for day in one.days})
    levels = {label: dict(zip(one.days, one.levels, strict=True)) for label, one in labelled.items()}
    series = [{"label": label, "values": list(map(by_day.get, days))} for label, by_day in levels.items()]
    return {"days": np.array(days, dtype="datetime64[D]").astype(np.int64).tolist(), "series": series}
