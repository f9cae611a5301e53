"""Whether decisions, levels and the audit log agree, and whether the levels replay."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from calculations.archive.inputs import Lens
from calculations.archive.journal import Step
from calculations.archive.replay import GIVEN, HISTORY, Replay, Walk
from calculations.errors import CalculationError
from calculations.evidence.decisions import changed_terms, faults_of_decision, faults_of_part
from calculations.evidence.hashing import digest, levels_digest, revision_hash
from calculations.evidence.mandates import Mandate, mandate_of
from calculations.evidence.records import LevelRecord, ProposalRecord
from calculations.evidence.silence import faults_of_silence

Record = Mapping[str, Any]
# What reading a record that has been meddled with can raise.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, AssertionError, pl.exceptions.PolarsError)


@dataclass(frozen=True)
class Evidence:
    """One index with its baskets. docs/evidence.md describes each part."""

    lens: Lens
    rulebooks: Mapping[int, str]
    inputs: Mapping[str, pl.DataFrame]
    journal: Sequence[Step]
    levels: Sequence[LevelRecord]
    proposals: Sequence[ProposalRecord]
    events: Sequence[Record]
    period: tuple[str, str]  # of the levels
    # Events after this one were logged while the rest was being read, and may have no record in it yet.
    logged_up_to: int


class Check:
    def __init__(self, evidence: Evidence, walk: Walk | None = None) -> None:
        """Levels are replayed from the launch, unless another walk is given."""
        self._evidence, self.replayed, self.walk = evidence, 0, walk
        self._logged: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for event in evidence.events:
            if "action" in event:
                self._logged[event["action"]].append(json.loads(event["details_text"]) | {"event": event})

    def differences(self) -> Iterator[str]:
        yield from self._votes()
        yield from self._decisions()
        yield from self._decisions_follow_from_votes()
        yield from self._silence_was_allowed()
        yield from self._rules_were_approved()
        yield from self._steps_were_approved()
        yield from self._levels_were_logged()
        yield from self._levels_replay()

    def _settled(self, *actions: str) -> list[dict[str, Any]]:
        return [
            one
            for action in actions
            for one in self._logged[action]
            if one["event"]["sequence"] <= self._evidence.logged_up_to
        ]

    def _votes(self) -> Iterator[str]:
        logged = {one["vote"]: one for one in self._logged["vote.cast"]}
        stored = set()
        for proposal in self._evidence.proposals:
            for vote in proposal.votes:
                stored.add(vote.id)
                which = f"The vote of {vote.voter} on proposal {proposal.id}"
                entry = logged.get(vote.id)
                if entry is None:
                    yield f"{which} is not in the audit log."
                    continue
                then = {
                    "voter": entry["event"]["actor"],
                    "choice": entry["choice"],
                    "comment": entry["reason"],
                    "revision": entry["revision"],
                }
                for name in (name for name in then if getattr(vote, name) != then[name]):
                    yield (
                        f"{which} has the {name} {getattr(vote, name)!r}, but audit event "
                        f"{entry['event']['sequence']} logged {then[name]!r}."
                    )
        for entry in self._settled("vote.cast"):
            if entry["vote"] not in stored:
                yield (
                    f"The vote of {entry['event']['actor']} on proposal "
                    f"{entry['event']['proposal']} is logged, but gone."
                )

    def _decisions(self) -> Iterator[str]:
        logged = {one["event"]["proposal"]: one for one in self._logged["proposal.decided"]}
        written = (*self._logged["proposal.drafted"], *self._logged["proposal.revised"])
        drafted = {one["revision"]: one["event"]["actor"] for one in written}
        for proposal in self._evidence.proposals:
            number = proposal.id
            decision = proposal.decision
            for revision in proposal.revisions:
                if (
                    revision_hash(number, revision.number, revision.text) != revision.hash
                    or revision.hash not in drafted
                ):
                    yield f"Revision {revision.number} of proposal {number} is not the text that was logged."
                elif (author := drafted[revision.hash]) != (revision.author or ""):
                    yield f"Revision {revision.number} of proposal {number} was logged as by {author or 'the system'}."
            if decision and digest(decision) != logged.get(number, {}).get("decision"):
                yield f"The decision on proposal {number} is not the one in the audit log."
            if proposal.state in ("approved", "applied") and number not in self._approved:
                yield f"Proposal {number} is marked {proposal.state}, but no decision approves it."
        decided = {proposal.id for proposal in self._evidence.proposals if proposal.decision}
        for entry in self._settled("proposal.decided"):
            if entry["event"]["proposal"] not in decided:
                yield f"The decision on proposal {entry['event']['proposal']} is logged, but gone."

    def _decisions_follow_from_votes(self) -> Iterator[str]:
        openings: dict[int, list[Record]] = defaultdict(list)
        for one in self._logged["proposal.opened"]:
            own = openings[one["event"]["proposal"]]
            if one["event"]["sequence"] <= self._evidence.logged_up_to:
                own.clear()
            own.append(one)
        recused = defaultdict(set)
        for one in self._logged["vote.recused"]:
            recused[one["event"]["proposal"]].add(one["event"]["actor"])
        for proposal in self._evidence.proposals:
            own = openings[proposal.id]
            yield from changed_terms(proposal, own)
            if proposal.decision and (number := json.loads(proposal.decision).get("part_of")):
                joint = next((one for one in self._evidence.proposals if one.id == number), None)
                yield from faults_of_part(proposal, joint)
            elif proposal.decision:
                yield from faults_of_decision(proposal, own[-1] if own else None, recused[proposal.id])

    def _silence_was_allowed(self) -> Iterator[str]:
        unvoted = [one for one in self._evidence.proposals if "unopposed" in json.loads(one.decision or "{}")]
        rulebooks = dict(one.rulebook for one in self._approved.values() if one.rulebook)
        logged = [one for what in ("drafted", "revised", "decided") for one in self._logged[f"proposal.{what}"]]
        for proposal in unvoted:
            events = [one for one in logged if one["event"]["proposal"] == proposal.id]
            steps = [one for one in self._evidence.journal if one.proposal == proposal.id]
            yield from faults_of_silence(proposal, rulebooks, events, steps)

    @cached_property
    def _approved(self) -> dict[int | None, Mandate]:
        """That of each approved revision, by proposal."""
        approved: dict[int | None, Mandate] = {}
        for proposal in self._evidence.proposals:
            decision = json.loads(proposal.decision or "{}")
            for revision in proposal.revisions:
                if decision.get("outcome") == "approved" and revision.hash == decision["revision"]:
                    approved[proposal.id] = mandate_of(revision.text)
        # A rescission that came too late was itself withdrawn.
        applied = (approved.get(one.id, Mandate()) for one in self._evidence.proposals if one.state == "applied")
        rescinded = {one.rescinds for one in applied}
        return {number: mandate for number, mandate in approved.items() if number not in rescinded}

    def _rules_were_approved(self) -> Iterator[str]:
        texts = {one.rulebook for one in self._approved.values()}
        for number, text in self._evidence.rulebooks.items():
            if (number, text) not in texts:
                yield f"Version {number} of the rulebook is not a text that a committee approved."
        approved = {entry for one in self._approved.values() for entry in one.pool}
        approved |= {tuple(entry) for one in self._logged["index.created"] for entry in one.get("classes", ())}
        at_first = {code for one in self._logged["index.created"] for code in one["candidates"]}
        for entry in self._evidence.inputs["pool"].to_dicts():
            is_first = entry["security"] in at_first and (entry["date"].year, entry["value"]) == (1900, "true")
            if (
                not is_first
                and (entry["security"], entry["field"], entry["value"] or "", str(entry["date"])) not in approved
            ):
                yield (
                    f"No decision sets {entry['field']} of {entry['security']} "
                    f"to {entry['value']} from {entry['date']}."
                )

    def _steps_were_approved(self) -> Iterator[str]:
        events = (one for one in self._evidence.proposals if one.kind == "extraordinary_event")
        holds = {mandate_of(revision.text).hold for proposal in events for revision in proposal.revisions}
        moved = {instruction for one in self._approved.values() for instruction in one.moved}
        for step in self._evidence.journal:
            which = f"the {step.kind} of {self._name(step.part)} on {step.day}"
            mandate = self._approved.get(step.proposal)
            if (step.proposal or step.kind != "close") and mandate is None:
                yield f"No decision approves {which}."
            elif step.kind == "rebalance" and mandate and not mandate.corrects and mandate.plan != step.plan:
                yield f"What took effect in {which} is not the plan of proposal {step.proposal}."
            elif step.kind == "rebalance" and mandate and step.day < (mandate.effective_on or date.min):
                yield f"Proposal {step.proposal} takes effect on {mandate.effective_on}, which is after {which}."
            if not set(step.left_out) <= set(mandate.left_out if mandate else ()):
                yield f"No decision leaves a batch of data out of {which}."
            for one in step.instructions:
                implied = replace(one, proposal=None) in holds or one in moved
                decided = self._approved.get(one.proposal, Mandate()).instructions
                if not implied and replace(one, proposal=None) not in decided:
                    yield f"No decision approves the treatment of {one.security} in {which}."

    @cached_property
    def _published(self) -> dict[tuple[int, str, str], dict[str, str]]:
        closes: dict[tuple[int, str, str], dict[str, str]] = defaultdict(dict)
        for level in self._evidence.levels:
            closes[level.step, level.part, level.date][level.variant] = level.level
        return closes

    def _levels_were_logged(self) -> Iterator[str]:
        first, last = self._evidence.period
        logged = {one["close"]: one for one in (*self._logged["level.published"], *self._logged["level.restated"])}
        for (step, part, day), levels in self._published.items():
            entry = logged.get(step)
            if step not in (GIVEN, HISTORY) and (entry is None or (entry["after"], entry["date"]) != (levels, day)):
                then = (
                    f"audit event {entry['event']['sequence']} logged {_figures(entry['after'])}"
                    if entry
                    else "it is not in the audit log"
                )
                yield f"The level of {self._name(part)} on {day} is {_figures(levels)}, but {then}."
        stored = {step for step, _, _ in self._published}
        for entry in self._settled("level.published", "level.restated"):
            if first <= entry["date"] <= last and entry["close"] not in stored:
                yield f"The level of {entry['event']['index']} on {entry['date']} is logged as published, but gone."

    def _levels_replay(self) -> Iterator[str]:
        evidence = self._evidence
        waiting = dict(self._published)
        history = []
        try:
            self.walk = self.walk or Replay(evidence.inputs, evidence.lens, evidence.rulebooks)
            for result in self.walk.run(evidence.journal):
                day = result.day.isoformat()
                levels = waiting.pop((result.step, result.part, day), None)
                if result.step in (GIVEN, HISTORY):
                    history += [(result.part, day, *level) for level in result.levels.items()]
                    if levels is None and evidence.period[0] <= day <= evidence.period[1]:
                        yield f"The level of {self._name(result.part)} on {day} is gone."
                self.replayed += 0 if result.step == GIVEN else len(levels or ())
                if levels is not None and levels != result.levels:
                    found = "was given as" if result.step == GIVEN else "replays as"
                    yield (
                        f"The level of {self._name(result.part)} on {day} is "
                        f"{_figures(levels)}, but {found} {_figures(result.levels)}."
                    )
        except CalculationError as error:
            yield f"{self._name('')} can't be replayed: {error}"
            return
        if history and levels_digest(history) not in [one.levels_digest for one in self._approved.values()]:
            yield f"The back-tested history of {self._name('')} doesn't replay as the one that its launch approved."
        for _, part, day in waiting:
            yield f"No step of the journal gives the level of {self._name(part)} on {day}."

    def _name(self, part: str) -> str:
        return self._evidence.lens.index + (f" (basket {part})" if part else "")


def _figures(levels: Mapping[str, str]) -> str:
    return ", ".join(f"{variant} {level}" for variant, level in levels.items())
