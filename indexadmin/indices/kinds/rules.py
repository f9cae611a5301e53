"""Proposals about an index's rules, its pool and its life."""

from datetime import date
from typing import Any

from calculations import parse_rulebook
from calculations.figures import counted
from calculations.market import IN_POOL
from indexadmin.core.access import Request
from indexadmin.core.formats import choice
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices import display, launch, pools
from indexadmin.indices.family import Family
from indexadmin.indices.kinds.base import IndexKind, index_of
from indexadmin.indices.methodology import Methodology
from indexadmin.indices.operations import edits


class Launch(IndexKind):
    name = "launch"
    label = "Launch"

    def summary(self, content: dict[str, Any]) -> list[str]:
        history = f", with back-tested levels up to {content['until']}" if content["until"] > content["start"] else ""
        pool = "every security" if content["candidates"] is None else counted(len(content["candidates"]), "candidate")
        return [
            f"{parse_rulebook(content['rulebook']).name} starts on {content['start']}{history}.",
            f"Its pool is {pool}.",
        ]

    def securities(self, content: dict[str, Any]) -> set[str]:
        return {code for weights in content["backtest"]["members"].values() for code in weights}

    def inputs_mark(self, proposal: Proposal) -> str:
        return Family(index_of(proposal)).inputs_mark(date.fromisoformat(proposal.content["until"]))

    def redrafted(self, proposal: Proposal) -> tuple[Wording, str] | None:
        old = proposal.content
        wording = launch.wording(Family(index_of(proposal)), old["rulebook"], date.fromisoformat(old["until"]))
        new = wording.content
        if (
            all(new[key] == old[key] for key in ("levels_digest", "candidates", "classifications"))
            and new["backtest"]["members"] == old["backtest"]["members"]
        ):
            return None
        return (
            wording,
            f"The last level is now {new['backtest']['levels'][-1]}; it was {old['backtest']['levels'][-1]}.",
        )

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        content = revision.content
        judged = content["classifications"]
        fields = sorted({field for values in judged.values() for field in values})
        columns = [display.SECURITY, display.ID, *(Column(field.capitalize(), f"values.{field}") for field in fields)]
        rows = display.with_securities({"security": code, "values": values} for code, values in judged.items())
        return display.backtest_context({"new": content["backtest"]}) | {
            "body": "proposals/launch.html",
            "sections": Methodology(parse_rulebook(content["rulebook"])).sections(),
            "judged": Table("Classifications that the launch adopts", columns, rows, per_page=50) if rows else None,
        }


class Classification(IndexKind):
    name = "classification"
    label = "Classification"
    operations = (edits.AddPoolChange, edits.DropPoolChange, edits.Reschedule)

    def summary(self, content: dict[str, Any]) -> list[str]:
        return [
            f"{one['security']}: {pools.describe(one)}. {one['rationale']}"
            for one in display.with_securities(content["changes"])
        ]

    def securities(self, content: dict[str, Any]) -> set[str]:
        return {one["security"] for one in content["changes"]}

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        def value(key: str) -> Any:
            words = {"true": "candidate", "false": "not a candidate"}
            return lambda one: words[one[key]] if one["field"] == IN_POOL else choice(one[key] or "none")

        columns = [
            display.SECURITY,
            Column(
                "Judgement", lambda one: "Candidacy" if one["field"] == IN_POOL else choice(one["field"]).capitalize()
            ),
            Column("Now", value("before")),
            Column("Proposed", value("value")),
            Column("Rationale", "rationale", "prose"),
        ]
        return {
            "body": "proposals/classification.html",
            "changes": Table("Changes", columns, display.with_securities(revision.content["changes"]), per_page=200),
        }


class Amendment(IndexKind):
    name = "amendment"
    label = "Amendment"
    operations = (edits.EditAmendment, edits.Reschedule)

    def summary(self, content: dict[str, Any]) -> list[str]:
        return [
            f"Version {content['amends'] + 1} of the rulebook replaces version {content['amends']}.",
            content["rationale"],
        ]

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        content = revision.content
        old = index_of(proposal).versions.get(number=content["amends"])
        return display.backtest_context(content["backtest"]) | {
            "body": "proposals/amendment.html",
            "diff": display.text_diff(old.text, content["rulebook"]),
        }


class MethodologyReview(IndexKind):
    name = "methodology_review"
    label = "Methodology review"

    def summary(self, content: dict[str, Any]) -> list[str]:
        return [f"Version {content['version']} of the rulebook has been reviewed.", content["findings"]]


class Termination(IndexKind):
    name = "termination"
    label = "Termination"
    operations = (edits.Reschedule,)

    def summary(self, content: dict[str, Any]) -> list[str]:
        return [
            "The index and its baskets end after the close of the effective day. Their records stay.",
            content["rationale"],
        ]
