"""The classes in a rebalance's rows, and the way to mend one from there."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core.refusals import REFUSALS, ConflictError, ForbiddenError
from indexadmin.core.tables import Column
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Shown
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.display.candidates import classes_of
from indexadmin.indices.ledger.classes import entries, questions
from indexadmin.indices.ledger.family import Family, index_of


@dataclass(frozen=True)
class Classes:
    columns: list[Column] = field(default_factory=list)  # for rows that are an id, or that have a `security`
    mends: list[Proposal] = field(default_factory=list)  # that are before the committee


def check_may_mend(actor: User, proposal: Proposal) -> None:
    is_to_come = proposal.state in (Proposal.State.OPEN, Proposal.State.APPROVED) and not proposal.is_too_late
    if proposal.kind != Rebalance.kind or not is_to_come:
        raise ConflictError("A class can be mended only in a rebalance that has yet to take effect.")
    proposals.check_may_propose(actor, proposal.committee)
    if proposal.recusals.filter(person=actor).exists():
        raise ForbiddenError("You have recused yourself from this proposal.")
    if not questions(Family(index_of(proposal)).rulebook()):
        raise ConflictError("This rulebook has no classes.")


def classes_in(shown: Shown[Rebalance]) -> Classes:
    """Only while it is to come: a mend leaves earlier revisions with classes that no longer count."""
    proposal, content = shown.proposal, shown.content
    if not (shown.is_current and proposal.state in IN_PROGRESS):
        return Classes()
    family, day = Family(index_of(proposal)), content.review.selection
    if not (asked := questions(family.rulebook(day))):
        return Classes()
    history = entries(family, {*content.candidates, *content.securities()}, asked)

    def code_of(row: Any) -> str:
        return row if isinstance(row, str) else str(row.security)

    def in_words(row: Any) -> str:
        classes = classes_of(asked, history.get(code_of(row), ()), day)
        words = (one.label.lower() if one.value == "true" else one.in_words for one in classes if one.in_words != "no")
        return ", ".join(words) or "none"

    def link(row: Any) -> str:
        return f"{form}?{urlencode({'security': code_of(row)})}"

    form = ""
    with suppress(*REFUSALS):
        check_may_mend(shown.request.user, proposal)
        form = reverse("mend-class", args=[proposal.pk])
    columns = [Column("Class", in_words, "source", link if form else None, link_text="Mend")]
    waiting = Proposal.objects.visible_to(shown.request.user).filter(
        kind="classification", index=family.root.slug, state=Proposal.State.OPEN
    )
    return Classes(columns, [one for one in waiting if one.content["from"] <= str(day)])
