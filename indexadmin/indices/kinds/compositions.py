"""Proposals that change what an index holds."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from calculations.figures import counted, percent
from calculations.performance import turnover
from calculations.schedule import Review
from indexadmin.core.access import Request
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices import display, rebalances
from indexadmin.indices.family import Family
from indexadmin.indices.kinds.base import IndexKind, index_of
from indexadmin.indices.operations import edits
from indexadmin.indices.rebalances import targets
from indexadmin.indices.treatments import LABELS
from indexadmin.market.models import Security

# The share of a day's trading that a fund is taken to be able to do.
PARTICIPATION = 0.2
USUAL_FUND = 100
_MOST_NAMED = 12


def _names(codes: Iterable[str]) -> str:
    names = sorted(str(security) for security in Security.named(codes).values())
    return ", ".join(names[:_MOST_NAMED]) + (
        f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    )


class Rebalance(IndexKind):
    name = "rebalance"
    label = "Rebalance"
    operations = (edits.OverrideSelection, edits.Reschedule)

    def summary(self, content: dict[str, Any]) -> list[str]:
        if not content["plan"]:
            return [*content["questions"], "The index keeps its composition."]
        before = content["current"].keys()
        after = targets(content).keys()
        changes = [
            f"{verb}: {_names(codes)}."
            for verb, codes in (("Added", after - before), ("Removed", before - after))
            if codes
        ]
        overrides = [
            f"Override: {one['action']} {_names([one['security']])}. {one['reason']}"
            for one in content.get("overrides", ())
        ]
        weights = "fixed" if content["plan"]["weights"] else f"set by the rulebook on {content['review']['fixing']}"
        return [
            f"{counted(len(after), 'member')}, with weights {weights}.",
            *changes,
            *overrides,
            *content["questions"],
        ]

    def securities(self, content: dict[str, Any]) -> set[str]:
        return {*content["current"], *targets(content)}

    def inputs_mark(self, proposal: Proposal) -> str:
        part = index_of(proposal)
        return rebalances.inputs_mark(Family(part), part, Review.from_json(proposal.content["review"]))

    def redrafted(self, proposal: Proposal) -> tuple[Wording, str] | None:
        old = proposal.content
        how = []
        try:
            wording = rebalances.rewording(proposal)
        except REFUSALS as error:
            if not old.get("overrides"):
                raise
            wording = rebalances.rewording(proposal, overrides=[])
            how.append(f"The overrides no longer hold: {error}")
        new = wording.content
        if new["current"].keys() != old["current"].keys():
            how.append("The composition that it replaces has changed, and so have its additions and deletions.")
        if (new["plan"], new["questions"]) == (old["plan"], old["questions"]) and not how:
            return None
        before = targets(old)
        after = targets(new)
        how += [
            f"Now {verb}: {_names(codes)}."
            for verb, codes in (("in", after.keys() - before), ("out", before.keys() - after))
            if codes
        ]
        moves = {code: abs((after[code] or 0) - (before[code] or 0)) for code in before.keys() & after.keys()}
        if moves and (most := max(moves.values())) > 0:
            how.append(f"Weights moved by up to {percent(most)}.")
        return wording, " ".join(how) or "Its days or its questions changed."

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        content = revision.content
        part = index_of(proposal)
        asked = request.GET.get("fund", "")
        fund = int(asked) if asked.isascii() and asked.isdigit() and len(asked) < 8 else USUAL_FUND
        before = content["current"]
        after = targets(content)
        applied = proposal.compositions.order_by("pk").first() if revision == proposal.revision else None
        indicative = bool(content["plan"]) and content["plan"]["weights"] is None
        final = applied.details["target"] if applied and indicative else None
        rows = [
            self._row(content, code, before.get(code), after, fund) | {"final": final and final.get(code)}
            for code in before.keys() | after.keys()
        ]
        rows = display.with_securities(sorted(rows, key=lambda row: (-abs(row["move"] or 0), row["security"])))
        may_override = revision == proposal.revision and edits.OverrideSelection.refusal(request.user, proposal) is None
        override = [
            Column(
                "Action",
                lambda row: "Override",
                link=lambda row: edits.OverrideSelection.for_security(proposal, row["security"].code),
            )
        ] * may_override
        weights = [
            Column("Now", "before", "percent"),
            Column("Indicative" if indicative else "Proposed", "after", "percent"),
            *([Column("Final", "final", "percent")] if final else []),
        ]
        trade = Column("Days to trade", "days", "number", minor=True)
        entering = [
            display.SECURITY,
            Column("Change", "change", "status"),
            *weights,
            trade,
            Column("Why", "reason", "prose"),
            *override,
        ]
        staying = [
            display.SECURITY,
            *weights,
            Column("Change", "move", "change"),
            trade,
            Column("How the weight came about", "steps", "prose", minor=True),
            *override,
        ]
        left_out = display.candidates_table(
            "Candidates left out",
            content | {"candidates": {code: one for code, one in content["candidates"].items() if code not in before}},
            False,
        )
        left_out.columns = [*left_out.columns, *override]
        known = {code: weight for code, weight in after.items() if weight is not None}
        return {
            "body": "proposals/rebalance.html",
            "index": part,
            "fund": fund,
            "participation": PARTICIPATION,
            "indicative": indicative,
            "count": len(after),
            "added": len(after.keys() - before),
            "removed": len(before.keys() - after),
            "turnover": turnover(before, known) if known else None,
            "slowest": max((row["days"] for row in rows if row["days"] is not None), default=None),
            "overrides": display.with_securities(content.get("overrides", ())),
            "changes": Table(
                "Additions and deletions",
                entering,
                [row for row in rows if row["change"] != "stays"],
                "Nobody is added or removed.",
            ),
            "staying": Table(
                "Members that stay", staying, [row for row in rows if row["change"] == "stays"], "None.", 200
            ),
            "left_out": left_out,
            "limits": display.limits_table(content),
            "breakdowns": {
                name: _breakdown(groups, before, known) for name, groups in content.get("groups", {}).items()
            }
            if known
            else {},
        }

    def _row(
        self, content: dict[str, Any], code: str, before: float | None, after: dict[str, float | None], fund: int
    ) -> dict[str, Any]:
        move = None if code in after and after[code] is None else (after.get(code) or 0) - (before or 0)
        traded = content.get("traded", {}).get(code)
        return {
            "security": code,
            "change": "added" if before is None else "stays" if code in after else "removed",
            "before": before,
            "after": after.get(code),
            "move": move,
            "days": abs(move) * fund * 1e6 / (PARTICIPATION * traded) if traded and move is not None else None,
            "reason": display.verdict_of(content, code),
            "steps": display.weight_steps(content, code),
        }


def _breakdown(groups: dict[str, str], before: dict[str, float], after: dict[str, float]) -> list[dict[str, Any]]:
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for at, weights in enumerate((before, after)):
        for code, weight in weights.items():
            sums[groups.get(code) or "not classified"][at] += weight
    widest = max(max(pair) for pair in sums.values())
    ordered = sorted(sums.items(), key=lambda item: -item[1][1])
    return [
        {
            "group": name,
            "before": old,
            "after": new,
            "widths": (round(100 * old / widest, 1), round(100 * new / widest, 1)),
        }
        for name, (old, new) in ordered
    ]


class ExtraordinaryEvent(Rebalance):
    """Either the treatment of one corporate action, or a fast-track entry, which is a rebalance out of turn."""

    name = "extraordinary_event"
    label = "Extraordinary event"
    operations = (edits.ChooseTreatment, edits.Reschedule)  # type: ignore[assignment]

    def summary(self, content: dict[str, Any]) -> list[str]:
        if "event" not in content:
            return [*super().summary(content), content["rationale"]]
        event = content["event"]
        choice = content["choice"]
        detail = (
            f" ({_names([choice['other']])})"
            if choice["other"]
            else f" (at {choice['price'] or 0:g})"
            if choice["treatment"] == "write_down"
            else ""
        )
        happened = f"{_names([event['security']])}, ex-date {event['ex_date']}: {event['terms']}."
        return [
            happened,
            f"{LABELS[choice['treatment']]}{detail}.",
            *filter(None, [content["reason"]]),
            *content["questions"],
        ]

    def securities(self, content: dict[str, Any]) -> set[str]:
        return (
            {content["event"]["security"], content["choice"]["other"]}
            if "event" in content
            else super().securities(content)
        )

    def inputs_mark(self, proposal: Proposal) -> str:
        # A treatment doesn't depend on prices. An amended action withdraws the proposal instead.
        return "" if "event" in proposal.content else super().inputs_mark(proposal)

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        content = revision.content
        if "event" not in content:
            return super().context(request, proposal, revision)
        named = Security.named(code for option in content["options"] for code in option.get("weights", ()))
        may_choose = revision == proposal.revision and edits.ChooseTreatment.refusal(request.user, proposal) is None
        options = [
            option
            | {
                "label": LABELS[option["treatment"]],
                "chosen": option["treatment"] == content["choice"]["treatment"],
                "is_default": at == 0,
            }
            | {"weights": [(named[code], *pair) for code, pair in option.get("weights", {}).items()]}
            | {
                "link": may_choose
                and f"{edits.ChooseTreatment.address(proposal)}?treatment={option['treatment']}&other={option['other']}"
            }
            for at, option in enumerate(content["options"])
        ]
        columns = [
            Column("Rank", "rank", "count"),
            display.SECURITY,
            display.ID,
            Column("Market cap", "size", "amount"),
            Column("Basis", "basis"),
        ]
        ranked = display.with_securities(
            one | {"rank": rank} for rank, one in enumerate(content["successors"], start=1)
        )
        return {
            "body": "proposals/event.html",
            "security": Security.objects.get(code=content["event"]["security"]),
            "options": options,
            "successors": Table("Eligible successors", columns, ranked) if ranked else None,
        }
