from typing import Any

from calculations.reviews.between import Change
from indexadmin.core.operations import DayField, ProseField
from indexadmin.indices.deciding.composition_change import drafting
from indexadmin.indices.deciding.operations import IndexOperation
from indexadmin.indices.display.methodology.powers import changes_in_words
from indexadmin.indices.ledger.family import Family
from indexadmin.market.fields import SecurityField

_DAY = "In effect after the close of"


class ProposeChange(IndexOperation):
    url_name = "propose-composition-change"
    route = "indices/<slug:slug>/composition-changes/"
    title = "Propose a change of composition"
    done = "It is open for votes, with the effect shown here. As its proposer you have no vote."
    check = staticmethod(drafting.check_may_propose)

    remove = SecurityField(label="Member to remove", required=False)
    add = SecurityField(label="Security to add", required=False)
    effective_on = DayField(label=_DAY)
    rationale = ProseField(
        label="Reason", help_text="It stays in the committee's record. Licensees hear only of the change."
    )

    def prepare(self) -> None:
        rules = Family(self.subject).rules(self.subject)
        granted = rules.committee.change_kinds
        self.intro = " ".join(changes_in_words(rules))
        if "replace" in granted:
            self.fields["add"].help_text += " Name both for a replacement."
        elif not self.is_bound:  # so that whoever sends one all the same is told why it is refused
            for name in {"remove", "add"}.difference(granted):
                del self.fields[name]

    def perform(self, **fields: Any) -> Any:
        change = Change(*(fields[name].code if fields[name] else "" for name in ("remove", "add")))
        return drafting.propose(self.actor, self.subject, change, fields["effective_on"], fields["rationale"])


class ProposeFastTrack(IndexOperation):
    """The route of an addition alone. Pages offer the form above."""

    url_name = "propose-fast-track"
    route = "indices/<slug:slug>/fast-tracks/"
    title = "Propose a fast-track entry"
    intro = "For an important IPO, or a company that has moved to an exchange. The whole index is weighted anew."
    tabs = ()
    check = staticmethod(drafting.check_may_propose)

    security = SecurityField()
    effective_on = DayField(label=_DAY)
    rationale = ProseField()

    def perform(self, **fields: Any) -> Any:
        change = Change(joins=fields["security"].code)
        return drafting.propose(self.actor, self.subject, change, fields["effective_on"], fields["rationale"])
