from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from django.db.models import Q

from calculations.checks import Finding
from calculations.figures import counted
from calculations.performance import turnover
from indexadmin.core.access import Request
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.rebalance.classes import classes_in
from indexadmin.indices.deciding.rebalance.content import QUESTION, Rebalance
from indexadmin.indices.deciding.rebalance.operations import OverrideSelection
from indexadmin.indices.deciding.rebalance.overlap import predecessor
from indexadmin.indices.deciding.rebalance.supplied import against_the_rules
from indexadmin.indices.display import tables
from indexadmin.indices.display.findings import Checked, beside_the_vote
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.ledger.states import stock_state_on
from indexadmin.indices.models import Index, Scrutiny
from indexadmin.market.models import Security

label = "Rebalance"
judgements = Q(key__gt="", current__number__gt=1, current__text__regex=r'"overrides":\[\{|"supplied":\{')

# The share of a day's trading that a fund is taken to be able to do.
PARTICIPATION = 0.2
USUAL_FUND = 100


@dataclass(frozen=True)
class _Row:
    security: str
    change: str
    before: float | None
    after: float | None
    move: float | None
    days: float | None  # to trade it


def consequences(proposal: Proposal, content: Rebalance) -> Consequences:
    again = "Any member can then put the review again."
    if not content.plan:
        return Consequences(
            "The index keeps its composition, and does without this review.", f"It keeps its composition too. {again}"
        )
    before, after = content.current.keys(), content.targets.keys()
    members = f"{counted(len(after), 'member')} ({len(after - before)} added, {len(before - after)} removed)"
    closes, day = content.plan.phase_days, content.review.effective
    when = f"Over {closes} closes from that of {day}" if closes > 1 else f"After the close of {day}"
    weights = "the weights shown" if content.plan.weights else f"weights that are set on {content.review.fixing}"
    return Consequences(
        f"{when} the index goes to {members}, with {weights}.",
        f"The index keeps its members, and their weights go on drifting. {again}",
    )


def _rows(content: Rebalance, fund: int = USUAL_FUND) -> list[_Row]:
    before, after = content.current, content.targets
    rows = []
    for code in before.keys() | after.keys():
        change = "added" if code not in before else "stays" if code in after else "removed"
        move = None if code in after and after[code] is None else (after.get(code) or 0) - (before.get(code) or 0)
        traded = (content.traded or {}).get(code)
        days = abs(move) * fund * 1e6 / (PARTICIPATION * traded) if traded and move is not None else None
        rows.append(_Row(code, change, before.get(code), after.get(code), move, days))
    return sorted(rows, key=lambda row: (-abs(row.move or 0), row.security))


def page(shown: Shown[Rebalance]) -> dict[str, object]:
    content = shown.content
    asked = shown.request.GET.get("fund", "")
    fund = int(asked) if asked.isascii() and asked.isdigit() and len(asked) < 8 else USUAL_FUND
    rows = _rows(content, fund)
    indicative = content.plan is not None and content.plan.weights is None
    applied = shown.proposal.compositions.order_by("pk").first() if shown.is_current and indicative else None
    final = applied.target if applied else {}

    def link(row: _Row | str) -> str:
        return OverrideSelection.for_security(shown.proposal, row if isinstance(row, str) else row.security)

    may_override = shown.is_current and OverrideSelection.refusal(shown.request.user, shown.proposal) is None
    override = [Column("Action", lambda row: "Override", link=link)] * may_override
    security, _ = tables.security_columns(row.security for row in rows)
    classes = classes_in(shown)
    weights = [
        Column("Now", "before", "percent"),
        Column("Indicative" if indicative else "Proposed", "after", "percent"),
        *([Column("Final", lambda row: final.get(row.security), "percent")] if final else []),
    ]
    trade = Column("Days to trade", "days", "number", minor=True)
    why = Column("Why", lambda row: tables.verdict_of(content, row.security), "prose")
    how = Column(
        "How the weight came about", lambda row: tables.weight_steps(content, row.security), "prose", minor=True
    )
    sized = (applied and applied.account) or content
    entering = [security, *classes.columns, Column("Change", "change", "status"), *weights, trade, why, *override]
    staying = [security, *classes.columns, *weights, Column("Change", "move", "change"), trade, how, *override]
    changes = [row for row in rows if row.change != "stays"]
    out = (code for code, (selected, _) in content.candidates.items() if not selected and code not in content.current)
    left_out = tables.candidates_table("Candidates left out", content, out)
    left_out.columns = [left_out.columns[0], *classes.columns, *left_out.columns[1:], *override]
    known = {code: weight for code, weight in content.targets.items() if weight is not None}
    groupings = (content.groups or {}) if known else {}
    names = Security.named(one.security for one in (*content.overrides, *content.removals))
    return {
        "index": index_of(shown.proposal),
        "checked": _checked(shown.request, shown.proposal) if shown.is_current else None,
        "against_the_rules": against_the_rules(content),
        "mends": classes.mends,
        "fund": fund,
        "participation": PARTICIPATION,
        "indicative": indicative,
        "count": len(content.targets),
        "added": sum(row.change == "added" for row in changes),
        "removed": sum(row.change == "removed" for row in changes),
        "turnover": turnover(dict(content.current), known) if known else None,
        "slowest": max((row.days for row in rows if row.days is not None), default=None),
        "overrides": [(names[one.security], one) for one in content.overrides],
        "removals": [(names[one.security], one) for one in content.removals],
        "changes": Table("Additions and deletions", entering, changes, "Nobody is added or removed."),
        "staying": Table("Members that stay", staying, [row for row in rows if row.change == "stays"], "None.", 200),
        "left_out": left_out,
        "sizes": tables.sizes_table(sized, "Indicative, until the fixing day." * (indicative and sized is content)),
        "reserves": tables.reserves_table(content),
        "limits": tables.limits_table(content),
        "breakdowns": {name: _breakdown(groups, content.current, known) for name, groups in groupings.items()},
    }


def _checked(request: Request, proposal: Proposal) -> Checked | None:
    scrutiny = Scrutiny.objects.filter(proposal=proposal).first()
    if scrutiny is None:
        return None
    advice = "The selection rests on this data. If a calculator corrects it before the decision, the proposal follows."
    if scrutiny.is_held:
        advice = (
            "The fixing is held: this composition won't take effect, and the index won't go beyond its effective day, "
            "until a calculator has corrected the data or accepted the findings."
        )
    return beside_the_vote(request.user, proposal, scrutiny.findings, advice)


def _breakdown(groups: Mapping[str, str], before: Mapping[str, float], after: Mapping[str, float]) -> list[object]:
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for at, weights in enumerate((before, after)):
        for code, weight in weights.items():
            sums[groups.get(code) or "not classified"][at] += weight
    widest = max(max(pair) for pair in sums.values())
    return [
        {"group": name, "before": old, "after": new, "widths": [round(100 * one / widest, 1) for one in (old, new)]}
        for name, (old, new) in sorted(sums.items(), key=lambda item: -item[1][1])
    ]


def _as_licensees_know_it(part: Index, content: Rebalance) -> Rebalance:
    """The committee may have seen it against a composition that is still undecided."""
    if earlier := predecessor(part, content.review, (Proposal.State.APPROVED,)):
        return replace(content, current=earlier.weights)
    if content.current_from:
        held = stock_state_on(part, content.review.selection).securities
        return replace(content, current=dict.fromkeys(held, 0.0))
    return content


def _notice(part: Index, proposal: Proposal, content: Rebalance) -> Announcement:
    return announcement(proposal, _as_licensees_know_it(part, content) if content.plan else content)


def announcement(proposal: Proposal, content: Rebalance) -> Announcement:
    """The committee's reasons for overriding stay in its record."""
    table = []
    if content.plan:
        names = Security.named(content.securities())
        order = ("added", "removed", "stays")
        table = [["Security", "Id", "Change", "Weight" if content.plan.weights else "Indicative weight"]]
        for row in sorted(_rows(content), key=lambda row: (order.index(row.change), str(names[row.security]))):
            weight = f"{row.after:.4%}" if row.after else ""
            table.append([str(names[row.security]), row.security, row.change.capitalize(), weight])
    sentences = replace(content, overrides=(), questions=()).summary()
    return Announcement(sentences, table, proposal.title.removesuffix(QUESTION))


def findings(proposal: Proposal) -> list[Finding]:
    scrutiny = Scrutiny.objects.filter(proposal=proposal).first()
    return scrutiny.findings if scrutiny else []


notices = Notices("review", _notice, waits=True)
