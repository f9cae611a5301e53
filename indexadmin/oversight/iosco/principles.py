"""The nineteen principles, each with what the record holds that bears on it, and what it doesn't hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from django.db.models import F, Q

from calculations.calendars import months_before
from indexadmin.audit import commands
from indexadmin.desk.views.board import LATE
from indexadmin.governance.models import Comment, Meeting, Recusal
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.deciding.methodology_review.content import MethodologyReview
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.models import Appointment, Close, ParallelResult, Statement
from indexadmin.market.models import Batch
from indexadmin.oversight.iosco.lateness import LateClose
from indexadmin.oversight.iosco.period import Period
from indexadmin.oversight.models import Verification
from indexadmin.publication.models import Notice
from indexadmin.publication.pushing.models import Dispatch
from indexadmin.signatures.models import Answer, Requirement


@dataclass(frozen=True)
class Principle:
    number: int
    title: str
    asks: str
    facts: Mapping[str, int]  # each count, by what it counts
    not_recorded: str


def principles(period: Period, late: Sequence[LateClose]) -> list[Principle]:
    return [*_governance(period), *_quality(period, late), *_methodology(period), *_accountability(period)]


def _governance(period: Period) -> Iterator[Principle]:
    logged, decisions = period.logged, period.decisions
    silent = sum(bool(one.resolution.unopposed) for one in decisions)
    yield Principle(
        1,
        "Overall responsibility of the administrator",
        "The administrator answers for each step, from the design of a benchmark to its publication.",
        {
            "Indices that were live": len(period.families),
            "Proposals approved by vote": sum(one.approved for one in decisions) - silent,
            "Reviews approved without a vote, under a rule that allows it": silent,
            "Proposals rejected": sum(not one.approved for one in decisions),
            "Proposals that went overdue": logged["proposal.overdue"],
        },
        "How responsibility is assigned within the firm, and its plans for a failure of its own systems.",
    )
    parties = Appointment.objects.filter(period.standing("made_at", "ended_at"), index__in=period.parts)
    submitted = period.proposals.filter(
        period.during("revisions__made_at"), revisions__author__in=parties.values("party")
    )
    yield Principle(
        2,
        "Oversight of third parties",
        "Those who do part of the work are overseen, under written arrangements.",
        {
            "Appointments of a selection party in force": parties.count(),
            "Proposals that a selection party wrote or revised": submitted.distinct().count(),
        },
        "Contracts with data vendors and selection parties, and checks on how they work.",
    )
    yield Principle(
        3,
        "Conflicts of interest for administrators",
        "Conflicts are found, disclosed and managed.",
        {
            "Interests newly declared": logged["conflict.declared"],
            "Declared interests that stood at any time": len(period.conflicts),
            "Recusals": Recusal.objects.filter(period.during("made_at"), proposal__in=period.proposals).count(),
            "Logged views of a change before it was announced": logged["proposal.viewed"],
        },
        "Interests that nobody declared, the policies on conflicts and on pay, and disclosures to users.",
    )
    answers = Answer.objects.filter(period.during("given_at"))
    required = Requirement.objects.first()
    without = (min(required.turned_on_at, period.end) if required else period.end) - period.start
    yield Principle(
        4,
        "Control framework for administrators",
        "Controls protect the integrity of how a benchmark is determined and distributed.",
        {
            "Changes signed by a second person": answers.filter(outcome=Answer.Outcome.SIGNED).count(),
            "Changes that a second person declined": answers.filter(outcome=Answer.Outcome.DECLINED).count(),
            **({"Days before second signatures were turned on": max(without.days, 0)} if _were_off(required) else {}),
            "Times that a check held a level": logged["level.held"],
            "Levels published over a check, with a reason": period.closes.exclude(reason="").count(),
            "Uses of the server's command line": commands.uses().filter(period.during("at")).count(),
        },
        "The written framework, the staff's competence and training, and reports by whistleblowers.",
    )
    committees = Q(committee__in=period.parts.values("committee")) | Q(committee__in=period.parts.values("oversight"))
    meetings = Meeting.objects.filter(committees, day__range=(period.since, period.until))
    yield Principle(
        5,
        "Internal oversight",
        "An oversight function reviews and challenges every aspect of the process.",
        {
            "Indices that now have a separate oversight committee": sum(
                bool(family.root.oversight_id) for family in period.families
            ),
            "Committee meetings called for a day in the period": meetings.count(),
            "Of those, with signed minutes": meetings.exclude(minutes_text="").count(),
            "Seats added or ended": logged["seat.added"] + logged["seat.ended"],
        },
        "The committees' terms of reference, how their members are chosen, and whether they are independent.",
    )


def _were_off(required: Requirement | None) -> bool:
    """A new installation begins with them on, by nobody's act."""
    return required is None or required.turned_on_by_id is not None


def _quality(period: Period, late: Sequence[LateClose]) -> Iterator[Principle]:
    logged = period.logged
    yield Principle(
        6,
        "Benchmark design",
        "The design represents its market accurately and reliably.",
        {
            "Launches approved": len(period.approved(Launch.kind)),
            "Reviews of a composition held": logged["review.held"],
        },
        "Any study of whether an index represents its market.",
    )
    first = period.closes.filter(restates=None)
    yield Principle(
        7,
        "Data sufficiency",
        "A benchmark rests on enough data, from real transactions in an active market.",
        {
            "Batches of data stored": logged["batch.stored"],
            "Disruptions declared": logged["disruption.declared"],
            "Levels published with a flag": first.filter(status=Close.Status.PUBLISHED).exclude(flag="").count(),
            "Levels withheld in a disruption": first.filter(status=Close.Status.WITHHELD).count(),
            "Times that an index was blocked": logged["index.blocked"],
        },
        "Whether a vendor's prices came from real transactions.",
    )
    yield Principle(
        8,
        "Hierarchy of data inputs",
        "Published guidelines rank the kinds of input, and govern expert judgement.",
        {
            "Decisions in the register of judgements": len(period.judgements),
            "Price overrides confirmed": logged["override.confirmed"],
            "Findings on data that a calculator accepted": logged["finding.accepted"],
        },
        "Guidelines on judgement, beyond the rulebooks and the benchmark statements.",
    )
    owed = Dispatch.objects.filter(period.during("queued_at"))
    owed = owed.filter(Q(file__index__in=period.parts) | Q(notice__index__in=period.parts))
    delivered = owed.filter(state=Dispatch.State.DELIVERED)
    restated = Close.objects.filter(period.during("published_at"), index__in=period.parts, restates__isnull=False)
    yield Principle(
        9,
        "Transparency of benchmark determinations",
        "Each determination is published with enough to understand how it came about.",
        {
            "Daily closes published, with those of baskets": first.filter(status=Close.Status.PUBLISHED).count(),
            f"Closes over {LATE.seconds // 60} minutes late, or still missing": len(late),
            "Corrections approved": len(period.approved(Correction.kind)),
            "Closes restated or withdrawn": restated.count(),
            "Notices issued": logged["notice.issued"],
            "Files and notices delivered by SFTP or webhook": delivered.count(),
            "Of those, late": delivered.filter(ended_at__gt=F("due_at")).count(),
            "Still owed": owed.owed().count(),
        },
        "Whether licensees read what was sent, and what vendors passed on.",
    )
    last_year = months_before(period.until, 12)
    reviews = period.proposals.filter(
        kind__in=(Launch.kind, MethodologyReview.kind),
        state="applied",
        decision__decided_at__date__range=(last_year, period.until),
    )
    reviewed = set(reviews.values_list("index", flat=True))
    yield Principle(
        10,
        "Periodic review",
        "The market behind a benchmark is reviewed from time to time, for changes that bear on its design.",
        {
            "Reviews of a methodology approved": len(period.approved(MethodologyReview.kind)),
            "Indices neither launched nor reviewed in the year to the period's end": sum(
                family.root.slug not in reviewed for family in period.families
            ),
        },
        "The analysis behind a review, beyond its findings and attachments.",
    )


def _methodology(period: Period) -> Iterator[Principle]:
    logged = period.logged
    stated = set(Statement.objects.filter(approved_on__lte=period.until).values_list("index", flat=True))
    yield Principle(
        11,
        "Content of the methodology",
        "The methodology is documented, and published or made available.",
        {
            "Versions of a benchmark statement published": logged["statement.published"],
            "Indices with no statement at the period's end": sum(one.root.pk not in stated for one in period.families),
            "Indices whose rules anyone can now read": sum(one.root.is_public for one in period.families),
        },
        "Documents that the firm publishes elsewhere. Licensees read the rules of their own indices here.",
    )
    amendments = period.approved(Amendment.kind)
    calls = Notice.objects.filter(period.during("issued_at"), index__in=period.parts, kind=Notice.Kind.CONSULTATION)
    responses = Comment.objects.filter(period.during("made_at"), proposal__in=period.proposals).exclude(respondent="")
    yield Principle(
        12,
        "Changes to the methodology",
        "A material change is explained, and those whom it affects are consulted.",
        {
            "Amendments approved": len(amendments),
            "Of those, with no consultation": sum(one.proposal.votes_from is None for one in amendments),
            "Proposals put to consultation": calls.values("proposal").distinct().count(),
            "Responses recorded": responses.count(),
        },
        "What the firm counts as a material change.",
    )
    compared = ParallelResult.objects.filter(period.during("at"), index__in=period.parts)
    yield Principle(
        13,
        "Transition",
        "Written policies say what happens when a benchmark ends.",
        {
            "Terminations approved": len(period.approved(Termination.kind)),
            "Indices run in parallel with another calculator": compared.values("index").distinct().count(),
        },
        "The policy on cessation, beyond the benchmark statements, and users' own fallbacks.",
    )
    yield Principle(
        14,
        "Submitter code of conduct",
        "Where a benchmark rests on submissions, those who submit follow a code.",
        {},
        "All of it. Levels are calculated from imported prices, and no submitters or code are kept.",
    )
    yield Principle(
        15,
        "Internal controls over data collection",
        "Data from outside is collected and passed on under controls.",
        {
            "Batches stored with the hash of a source file": Batch.objects.filter(period.during("stored_at"))
            .exclude(sha256="")
            .count(),
            "Files refused": logged["import.refused"],
            "Imports retracted": logged["import.retracted"],
            "Corporate actions confirmed": logged["action.confirmed"],
            "Corporate actions declined": logged["action.declined"],
        },
        "How sources are chosen, and their own controls.",
    )


def _accountability(period: Period) -> Iterator[Principle]:
    logged = period.logged
    unanswered = [one for one in period.complaints if not one.answered_at or one.answered_at >= period.end]
    yield Principle(
        16,
        "Complaints procedures",
        "Stakeholders can complain, and are answered fairly and in time by people who were not involved.",
        {
            "Complaints received": sum(one.received_at >= period.start for one in period.complaints),
            "Complaints answered": len(period.complaints) - len(unanswered),
            "Unanswered at the period's end": len(unanswered),
        },
        "The published procedure, and complaints that nobody entered.",
    )
    replays = Verification.objects.filter(period.during("at"), Q(index=None) | Q(index__in=period.parts))
    yield Principle(
        17,
        "Audits",
        "An independent auditor reviews adherence to the methodology and to the principles.",
        {
            "Verifications run": replays.count(),
            "Of those, with a difference": replays.exclude(differences=[]).count(),
            "Evidence packs made": logged["pack.made"],
        },
        "Auditors' appointments, opinions and reports. A verification is the system's check of itself, not an audit.",
    )
    yield Principle(
        18,
        "Audit trail",
        "Written records are kept for five years.",
        {"Events added to the audit chain": logged.total()},
        "Backups, and records outside the system such as e-mail and calls. Nothing in it expires.",
    )
    yield Principle(
        19,
        "Cooperation with regulatory authorities",
        "Documents and audit trails are given to the authorities promptly when they ask.",
        {},
        "All of it. No requests from an authority, or answers to them, are kept.",
    )
