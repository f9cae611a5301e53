"""What the daily run, the journal and the notices need to know of a kind of decision."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import Any, Literal

from django.db.models import Q

from calculations.checks import Finding
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import kinds, proposals
from indexadmin.governance.kinds import Content, Kind, Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.ledger.family import FOR_SEVERAL, Family, index_of
from indexadmin.indices.ledger.journal import Entry, Traces
from indexadmin.indices.models import Close, Index


class Moment(Enum):
    """When an approved decision is applied."""

    ON_APPROVAL = auto()
    BEFORE_ITS_DAY = auto()  # is calculated, for the index and all its baskets
    AT_THE_OPEN = auto()  # of its day, whose close reads it; so it counts as applied once that close is final
    AFTER_THE_CLOSE = auto()
    AFTER_THE_LAST_CLOSE = auto()  # once the index and all its baskets have closed its day

    @property
    def is_after_the_close(self) -> bool:
        return self in (Moment.AFTER_THE_CLOSE, Moment.AFTER_THE_LAST_CLOSE)

    @property
    def is_for_every_basket(self) -> bool:
        return self in (Moment.BEFORE_ITS_DAY, Moment.AFTER_THE_LAST_CLOSE)


class Occasion(Enum):
    """When the daily run asks whether the rules call for a proposal."""

    NEW_DATA = auto()
    SELECTION = auto()  # after a final close, before any composition takes effect
    EVE = auto()  # once the next day's holdings are known
    NO_LEVEL = auto()  # after a close that is withheld


@dataclass(frozen=True)
class Announcement:
    sentences: Sequence[str]
    table: Sequence[Sequence[str]] = ()  # the first row is the heading
    title: str = ""  # the proposal's, unless given


def _summary(part: Index, proposal: Proposal, content: Content) -> Announcement:
    return Announcement(content.summary())


@dataclass(frozen=True)
class Notices:
    """What licensees hear of a kind."""

    heading: Literal[
        "launch", "review", "extraordinary", "methodology", "termination", "correction", "disruption", "committee"
    ]
    of_decision: Callable[[Index, Proposal, Any], Announcement] = _summary  # of the approved content
    of_consultation: Callable[[Index, Proposal, Any], Announcement] | None = None
    waits: bool = False  # for the rulebook's day of announcement
    follows: bool = False  # it shows what those that wait have brought in, so it must not come before them


NO_NOTICES: Literal["none"] = "none"


def as_voted(family: Family, proposal: Proposal, content: Content) -> Content:
    """The `result` of a decision from which nothing is calculated, and which nothing else can alter."""
    return content


def _needs_a_new_day(proposal: Proposal, close: Close) -> None:
    if not proposal.lapsed:
        proposals.flag_overdue(proposal, lapsed=True)


@dataclass(frozen=True, kw_only=True)
class IndexKind(Kind):
    """Each part is a function or value of that name in the kind's package; `registry` says in which file."""

    moment: Moment
    # The content as it would come out now, with what the page calls indicative taken on the inputs that it was shown
    # on. It stores nothing, and refuses where it can't be carried out. `comparing` holds it against what was voted on.
    result: Callable[[Family, Proposal, Content], Content]
    # Is given the approved content, and ends with `proposals.mark_applied`.
    apply: Callable[[Family, Proposal, Content], None]
    # The steps of a replay that the decision answers for.
    journal: Callable[[Traces], Sequence[Entry]]
    notices: Notices | Literal["none"]

    # Each opens what the rules call for on its occasion, and says whether it has opened or changed a proposal.
    called_for: Mapping[Occasion, Callable[[Family, Index], bool]] = field(default_factory=dict)
    # In each run, until it is applied: revise or withdraw one that has been overtaken.
    keep_current: Callable[[Proposal], None] = proposals.refresh
    # Its matter drafted afresh, for when its result has changed or it is put again. With none, it is only withdrawn.
    again: Callable[[Family, Proposal], Wording[Content]] | None = None
    # Why one that has ended can't be put again, if so.
    superseded: Callable[[Proposal], str] = lambda proposal: ""
    # For one that is applied ahead of its effective day: what undoes it, given the reason.
    reversal: Callable[[Family, Proposal, str], Wording[Content]] | None = None
    # This close has gone without it.
    lapse: Callable[[Proposal, Close], None] = _needs_a_new_day
    # With this, it has the operation `Reschedule`.
    rescheduled: Callable[[Family, Proposal, date], Wording[Content]] | None = None
    # What the checks found of the data behind it.
    findings: Callable[[Proposal], Sequence[Finding]] = lambda proposal: ()
    # Which of its proposals the register of judgements lists.
    judgements: Q | None = None

    @property
    def follows_data(self) -> bool:
        return self.redrafted is not Kind.redrafted

    def moved_on(self, proposal: Proposal) -> None:
        index = index_of(proposal)
        enqueue("indices.run_index", index.parent_id or index.pk)


def kind_of(proposal: Proposal) -> IndexKind:
    kind = kinds.kind_of(proposal)
    if not isinstance(kind, IndexKind):
        raise ConflictError(FOR_SEVERAL)
    return kind
