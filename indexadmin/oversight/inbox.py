"""What needs a person, and by when."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from urllib.parse import urlencode

from django.db.models import Count, Exists, Min, OuterRef, Q
from django.urls import reverse
from django.utils import timezone

from calculations.calendars import months_before
from calculations.figures import counted, listed
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, CALCULATORS, DESK, MEMBERS, PROPOSERS, has_role
from indexadmin.core.models import Mail
from indexadmin.desk import calendars
from indexadmin.desk.operations.calendars import AcceptCalendars, SetSessions
from indexadmin.desk.views.board import STATES, board_rows, held_fixings, obstacle_of
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Committee, Proposal, Recusal, Revision, Seat, Vote
from indexadmin.governance.silence import votes_due
from indexadmin.indices.deciding.methodology_review.content import MethodologyReview
from indexadmin.indices.deciding.methodology_review.drafting import REVIEW_NOTICE, review_due_on
from indexadmin.indices.deciding.methodology_review.operations import ProposeReview
from indexadmin.indices.deciding.statement import reviewing as statements
from indexadmin.indices.deciding.statement.operations import ProposeStatement
from indexadmin.indices.models import Index
from indexadmin.oversight import complaints
from indexadmin.oversight.models import Verification
from indexadmin.publication.pushing import alerts
from indexadmin.publication.pushing.models import Destination
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import are_required, terms_of
from indexadmin.signatures.models import ChangeRequest
from indexadmin.signatures.operations import TurnOn

# Of each kind. A further item says that there are more, so a source fetches one more than it shows.
_MOST = 50
_MOST_ASKED = 200  # of votes and signatures
_MORE = "See the rest"


@dataclass(frozen=True)
class Item:
    task: str
    subject: str
    about: str
    due: date | None
    status: str
    link: str


def items_for(person: User) -> list[Item]:
    sources = (
        (MEMBERS, _first(_votes(person), "votes", "proposals", _MOST_ASKED)),
        (MEMBERS, _first(_reviews(person), "methodology reviews", "indices")),
        (MEMBERS, _first(_statements(person), "benchmark statements", "indices")),
        (PROPOSERS, _first(_proposals(person), "drafts and late proposals", "proposals")),
        (CALCULATORS, _first(_closes(), "closes", "close-board")),
        (CALCULATORS, _first(_fixings(), "held fixings", "close-board")),
        (CALCULATORS, _calendars()),
        (DESK, _first(_differences(), "differences", "verifications")),
        (complaints.HANDLERS, _first(_complaints(person), "complaints", "complaints")),
        (ADMINISTRATORS, _committees()),
        (ADMINISTRATORS, _mail()),
        (PROPOSERS | ADMINISTRATORS, _first(_signatures(person), "signatures", "signatures", _MOST_ASKED)),
        (ADMINISTRATORS, _requirement()),
        (alerts.ALERTED, _first(_late_deliveries(), "late deliveries", "deliveries")),
        (ADMINISTRATORS, _first(_restored_destinations(), "paused destinations", "destinations")),
    )
    items = [item for roles, source in sources if has_role(person, roles) for item in source]
    return sorted(items, key=lambda item: (item.task != _MORE, item.due or date.max))


def _first(items: Iterable[Item], what: str, listed_at: str, most: int | None = None) -> Iterator[Item]:
    most = most or _MOST
    found = list(islice(items, most + 1))
    yield from found[:most]
    if len(found) > most:
        subject = f"More {what} need you than the {most:,} shown here"
        yield Item(_MORE, subject, "", None, "open", reverse(listed_at))


def _votes(person: User) -> Iterator[Item]:
    needed = Proposal.objects.visible_to(person).filter(
        ~Exists(Vote.objects.filter(revision=OuterRef("current"), voter=person)),
        ~Exists(Revision.objects.filter(Revision.by(person), proposal=OuterRef("pk"))),
        ~Exists(Recusal.objects.filter(proposal=OuterRef("pk"), person=person)),
        state=Proposal.State.OPEN,
        voters=person,
    )
    for one in needed.order_by("deadline"):
        if not one.is_too_late:
            status = (
                f"consultation\nVotes from {one.votes_from}"
                if (one.votes_from or date.min) > clock.today()
                else one.status
            )
            yield Item(
                f"Vote: {kind_of(one).label.lower()}",
                one.title,
                one.index_name,
                votes_due(one),
                status,
                one.get_absolute_url(),
            )


def _proposals(person: User) -> Iterator[Item]:
    late = Q(state=Proposal.State.OPEN) & (Q(lapsed=True) | Q(deadline__lt=clock.today()))
    for one in Proposal.objects.visible_to(person).filter(late | Q(state=Proposal.State.DRAFT, proposer=person))[
        : _MOST + 1
    ]:
        task = "Set a new effective day" if one.is_too_late else "Finish your draft"
        yield Item(task, one.title, one.index_name, one.deadline, one.status, one.get_absolute_url())


def _reviews(person: User) -> Iterator[Item]:
    reviewed_by = months_before(clock.today() + REVIEW_NOTICE, 12)
    due = Index.objects.worked_on_by(person).filter(
        status=Index.Status.LIVE, parent=None, methodology_reviewed_on__lte=reviewed_by
    )
    under_way = MethodologyReview.proposals().filter(state__in=("open", "approved")).values("index")
    for index in due.exclude(slug__in=under_way)[: _MOST + 1]:
        day = review_due_on(index)
        status = "overdue" if day and day < clock.today() else "open"
        yield Item("Review the methodology", "The yearly review", index.name, day, status, ProposeReview.address(index))


def _statements(person: User) -> Iterator[Item]:
    for index, due in statements.falling_due(Index.objects.worked_on_by(person), _MOST + 1):
        task = "Review the statement" if index.statements.exists() else "Write the statement"
        status = "overdue" if due.day < clock.today() else "open"
        yield Item(
            task, f"Benchmark statement. {due.why}", index.name, due.day, status, ProposeStatement.address(index)
        )


def _closes() -> Iterator[Item]:
    tasks = {"blocked": "Mend the data", "held": "Check a held level", "awaiting sign-off": "Sign off a level"}
    for index in (
        board_rows()
        .filter(rank__lt=len(tasks))
        .select_related("head")
        .defer("head__text")
        .order_by("rank", "name")[: _MOST + 1]
    ):
        state = STATES[index.rank]
        head = index.head
        assert head
        link = index.get_absolute_url() if state == "blocked" else head.get_absolute_url()
        yield Item(tasks[state], obstacle_of(index) or f"The close of {head.date}", index.name, head.date, state, link)


def _fixings() -> Iterator[Item]:
    for one in held_fixings()[: _MOST + 1]:
        yield Item("Check a held fixing", one.title, one.index_name, one.effective_on, "held", one.get_absolute_url())


def _signatures(person: User) -> Iterator[Item]:
    if not ChangeRequest.objects.open().exists():
        return
    awaiting = signatures.visible_to(person).open().exclude(barred__contains=[person.pk])
    firsts = awaiting.exclude(bundle="").values("bundle").annotate(first=Min("pk")).values("first")
    for one in awaiting.filter(Q(bundle="") | Q(pk__in=firsts)).order_by("pk"):
        if signatures.is_signer(person, one):
            terms = terms_of(one)
            task = f"Sign: {terms.label.lower()}"
            yield Item(task, one.bundle or one.title, "", terms.due(), "awaiting you", one.get_absolute_url())


def _requirement() -> Iterator[Item]:
    if not are_required():
        subject = "Until then, one person can move a level or change a committee"
        yield Item(TurnOn.title, subject, "", clock.today(), "open", TurnOn.address(None))


def _calendars() -> Iterator[Item]:
    outlook = calendars.outlook()
    for one in outlook.running_out:
        assert one.runs_out_on
        status = "overdue" if one.runs_out_on <= clock.today() else "open"
        link = f"{SetSessions.address(None)}?{urlencode({'exchange': one.mic})}"
        yield Item(
            f"Enter the holidays of {one.runs_out_on.year}", one.warning, one.name, one.runs_out_on, status, link
        )
    if outlook.differing:
        subject = f"The calendar library differs for {listed(outlook.differing)}"
        yield Item("Look at new calendars", subject, "", None, "open", AcceptCalendars.address(None))


def _differences() -> Iterator[Item]:
    recent = (
        Verification.objects.filter(at__gte=clock.now() - timedelta(days=3)).order_by("index", "-pk").distinct("index")
    )
    for one in Verification.objects.filter(pk__in=recent.values("pk")).exclude(differences=[])[: _MOST + 1]:
        yield Item(
            "Look into a difference", one.differences[0], one.scope, one.at.date(), "differs", one.get_absolute_url()
        )


def _complaints(person: User) -> Iterator[Item]:
    for one in complaints.visible_to(person).filter(answered_at=None).exclude(involved=person)[: _MOST + 1]:
        task = "Answer a complaint" if one.investigated_at else "Investigate a complaint"
        yield Item(
            task, f"No. {one.pk}, from {one.complainant}", one.index.name, None, one.status, one.get_absolute_url()
        )


def _committees() -> Iterator[Item]:
    seated = Count("seats", filter=Q(seats__in=Seat.objects.current().filter(member__is_active=True)))
    for one in Committee.objects.annotate(seated=seated):
        if one.seated <= one.quorum:
            subject = (
                f"{counted(one.seated, 'member')} for a quorum of {one.quorum}: one author or recusal stops a decision"
            )
            yield Item("Seat more members", subject, one.name, None, "open", one.get_absolute_url())
    for seat in Seat.objects.current().filter(member__is_active=False).select_related("member", "committee"):
        subject = f"{seat.member} is deactivated, but counts in votes while they have a seat"
        yield Item("End a term", subject, seat.committee.name, None, "open", seat.get_absolute_url())


def _mail() -> Iterator[Item]:
    for is_delayed in (False, True):
        found = Mail.objects.undelivered().filter(set_aside_at__isnull=is_delayed)
        if last := found.order_by("tried_at").last():
            subject = f"{counted(found.count(), 'message')}. {last.fault}"
            yield Item("Look into undelivered mail", subject, "", None, last.status, last.get_absolute_url())


def _late_deliveries() -> Iterator[Item]:
    for one in alerts.arrears():
        to, day = one.destination, timezone.localdate(one.since)
        yield Item("Look into a late delivery", one.in_words, "", day, "late", to.get_absolute_url())


def _restored_destinations() -> Iterator[Item]:
    held = Destination.objects.filter(state=Destination.State.ACTIVE, link__is_restored=True)
    for one in held.select_related("licensee")[: _MOST + 1]:
        subject = f"Nothing has gone to {one.licensee}, at {one.address}, since the restore"
        yield Item("Resume deliveries", subject, "", clock.today(), "paused", one.get_absolute_url())
