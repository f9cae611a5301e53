"""What a revision allows, read from its hashed text alone: a pack is checked with no application."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.reviews import Plan


@dataclass(frozen=True)
class Mandate:
    rulebook: tuple[int, str] | None = None  # the version's number and text
    effective_on: date | None = None
    levels_digest: str | None = None
    pool: tuple[tuple[str, str, str, str], ...] = ()  # security, field, value and day
    plan: Plan | None = None
    instructions: Instructions = ()
    hold: DecidedInstruction | None = None  # which the rulebook asks for even while it is undecided
    corrects: bool = False  # takes the plans of earlier decisions through corrected data
    moved: Instructions = ()  # treatments that follow an amended action
    left_out: tuple[int, ...] = ()  # the batches of rejected corrections, which this one does without
    rescinds: int | None = None  # the proposal that then allows nothing


def _hold(content: Mapping[str, Any], day: date) -> DecidedInstruction:
    security, price = content["event"]["security"], content.get("held_price")
    return DecidedInstruction(day, security, "hold", price, at_close=content.get("held_at_close"))


def mandate_of(text: str) -> Mandate:
    """Whatever its kind, a content approves the `rulebook`, `plan` and `instructions` that it holds by those names."""
    revision = json.loads(text)
    content = revision["content"]
    if revision.get("index") == "":  # a joint proposal allows nothing itself: each part has its own decision
        return Mandate()
    if revision["kind"] == "restatement":
        moved = tuple(map(DecidedInstruction.from_json, content["moved"]))
        return Mandate(corrects=True, moved=moved, left_out=tuple(content.get("left_out", ())))
    rulebook, plan, held_from = content.get("rulebook"), content.get("plan"), content.get("held_from")
    changes = content["changes"] if "from" in content else ()
    return Mandate(
        rulebook=(content.get("amends", 0) + 1, rulebook) if rulebook else None,
        effective_on=date.fromisoformat(day) if (day := revision.get("effective_on")) else None,
        levels_digest=content.get("levels_digest"),
        pool=tuple((one["security"], one["field"], one["value"], content["from"]) for one in changes),
        plan=Plan.from_json(plan) if plan else None,
        instructions=tuple(map(DecidedInstruction.from_json, content.get("instructions", ()))),
        hold=_hold(content, date.fromisoformat(held_from)) if held_from else None,
        rescinds=content.get("rescinds"),
    )
