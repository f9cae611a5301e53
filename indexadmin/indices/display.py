"""Tables that several pages share."""

import difflib
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

from indexadmin.core.tables import LONGEST_UNFOLDED, Column, Table
from indexadmin.indices.series import chart_of
from indexadmin.market.models import Security

SECURITY = Column("Security", "security", "name", link="security.get_absolute_url")
ID = Column("Id", "security.code", "code", minor=True)
_STATISTICS = {
    "total_return": "Return",
    "yearly_return": "Return a year",
    "volatility": "Volatility",
    "drawdown": "Largest drawdown",
    "turnover": "Turnover a year",
}


def with_securities(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each row's `security`, from an id to the security itself."""
    rows = list(rows)
    named = Security.named(row["security"] for row in rows)
    return [{**row, "security": named.get(row["security"]) or Security(pk=0, code=row["security"])} for row in rows]


def weight_steps(account: Mapping[str, Any], code: str) -> str:
    weight = account["weights"].get(code)
    if not weight:
        return ""
    steps = [(account["basis"], weight["start"]), *weight["moves"]]
    return " → ".join(f"{rule}: {value:.2%}" for rule, value in steps)


def verdict_of(account: Mapping[str, Any], code: str) -> str:
    """Why it is in or out. A selected stock's reason lists every rule that it passed, so it gets a lead."""
    selected, reason = account["candidates"].get(code, (False, ""))
    return f"Selected. {reason}" if selected and len(reason) > LONGEST_UNFOLDED else str(reason)


def candidates_table(title: str, account: Mapping[str, Any], selected: bool | None = None) -> Table:
    rows = [
        {
            "security": code,
            "verdict": "in" if is_in else "out",
            "reason": verdict_of(account, code),
            "weight": account["weights"].get(code, {}).get("final"),
            "steps": weight_steps(account, code),
        }
        for code, (is_in, _) in account["candidates"].items()
        if selected in (None, is_in)
    ]
    columns = [
        SECURITY,
        ID,
        *([Column("Verdict", "verdict", "status")] if selected is None else []),
        Column("Why", "reason", "prose"),
    ]
    if selected is not False:
        columns += [
            Column("Weight", "weight", "percent"),
            Column("How the weight came about", "steps", "prose", minor=True),
        ]
    rows.sort(key=lambda row: (row["verdict"], -(row["weight"] or 0), row["security"]))
    return Table(title, columns, with_securities(rows), "None.", 200)


def limits_table(account: Mapping[str, Any]) -> Table | None:
    columns = [
        Column("Limit", "rule", "name"),
        Column("Bound", "limit", "percent"),
        Column("Reached", "used", "percent"),
        Column("Headroom", lambda limit: max(limit["headroom"], 0.0), "percent"),
        Column("Status", lambda limit: "at the limit" if limit["headroom"] < 1e-8 else "passes", "status", minor=True),
    ]
    return Table("Limits", columns, account["limits"]) if account["limits"] else None


def backtest_context(outcomes: Mapping[str, Any]) -> dict[str, Any]:
    """`outcomes` has `new`, and `old` where there are rules to compare with."""
    old = outcomes.get("old")
    new = outcomes["new"]
    labelled = {"Old rules": old, "New rules": new} if old else {f"Backtest, {new['variant']}": new}
    figures = [
        {"name": name, **{label: one[key] for label, one in labelled.items()}}
        for key, name in _STATISTICS.items()
        if new[key] is not None
    ]
    columns = [
        Column("Measure", "name"),
        *(Column(label, itemgetter(label), "percent") for label in labelled),
    ]
    members = []
    for basket, after in new["members"].items():
        before = old["members"].get(basket, {}) if old else {}
        for code in sorted(
            before.keys() | after.keys(), key=lambda code: (code in before and code in after, -after.get(code, 0), code)
        ):
            change = "stays" if code in before and code in after else "added" if code in after else "removed"
            members.append(
                {
                    "security": code,
                    "basket": basket,
                    "change": change,
                    "before": before.get(code),
                    "after": after.get(code),
                }
            )
    member_columns = [*([Column("Basket", "basket")] if any(new["members"]) else []), SECURITY, ID]
    if old:
        member_columns += [Column("Change", "change", "status"), Column("Old rules", "before", "percent")]
    return {
        "backtest": new,
        "backtest_chart": chart_of(labelled) if len(new["days"]) > 1 else None,
        "figures": Table(f"From {new['days'][0]} to {new['days'][-1]}", columns, figures),
        "members": Table(
            "The last composition",
            [*member_columns, Column("New rules" if old else "Weight", "after", "percent")],
            with_securities(members),
            per_page=100,
        ),
        "gained": sum(row["change"] == "added" for row in members) if old else None,
        "lost": sum(row["change"] == "removed" for row in members),
    }


def text_diff(old: str, new: str) -> list[tuple[str, str]]:
    """Each line with its class: added, removed, gap or same."""
    lines = list(difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=4))[2:]
    return [
        ({"+": "added", "-": "removed", "@": "gap"}.get(line[0], "same"), "⋯" if line[0] == "@" else line)
        for line in lines
    ]
