"""Reading one index's whole record out of the database, as plain evidence."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from operator import itemgetter

import polars as pl
from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import BigIntegerField, Case, F, OuterRef, Q, When

from calculations.archive.inputs import ALWAYS, OF_ONE_INDEX, STORED, TAKEN_OVER
from calculations.archive.journal import Step
from calculations.archive.replay import GIVEN, HISTORY
from calculations.evidence.checking import Evidence
from calculations.evidence.records import LevelRecord, ProposalRecord, RevisionRecord, TermsRecord, VoteRecord
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.governance.models import Decision, Proposal, Revision, Vote
from indexadmin.indices.deciding.registry import KINDS
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import traces_of
from indexadmin.indices.ledger.states import successors
from indexadmin.indices.models import Close, Index, Level, Run
from indexadmin.indices.models.runs import former
from indexadmin.market import known
from indexadmin.market.store import select

PUBLISHING = ("level.published", "level.restated")
_DECIDING = (
    "vote.cast",
    "vote.recused",
    "proposal.opened",
    "proposal.drafted",
    "proposal.revised",
    "proposal.decided",
    "index.created",
)


def gather(index: Index, since: date = date.min, until: date = date.max) -> Evidence:
    """Levels from `since` to `until`, with all that they rest on, which goes back to the launch."""
    logged_up_to = log.head()[0]
    family = Family(index)
    # In this order, so that nothing read earlier refers to something that is committed too late for a later read.
    levels = levels_of(family, Q(close__date__range=(since, until)))
    journal = journal_of(family, until)
    period = since.isoformat(), until.isoformat()
    evidence = with_decisions(Evidence(family.lens, {}, {}, journal, levels, (), (), period, logged_up_to), index)
    family = Family(index)
    published = Event.objects.filter(index__in=[part.slug for part in family.parts.values()], action__in=PUBLISHING)
    return replace(
        evidence,
        lens=family.lens,
        inputs=_inputs(family, journal, evidence.inputs["pool"]) | dict(evidence.inputs),
        events=sorted([*evidence.events, *log.in_order(published)], key=itemgetter("sequence")),
    )


def with_decisions(evidence: Evidence, index: Index) -> Evidence:
    """With all of the index's proposals, and the rulebooks and the pool that they approved."""
    family = Family(index)
    slugs = [part.slug for part in family.parts.values()]
    pool = family.pool_rows()
    rulebooks = {version.number: version.text for version in family.versions}
    proposals = _proposals(slugs)
    joints = [one.id for one in proposals if not one.index]
    events = log.in_order(Event.objects.filter(Q(index__in=slugs) | Q(proposal__in=joints), action__in=_DECIDING))
    return replace(
        evidence, rulebooks=rulebooks, inputs={"pool": pool}, proposals=proposals, events=[*evidence.events, *events]
    )


def levels_of(family: Family, chosen: Q) -> list[LevelRecord]:
    parts = {part.pk: name for name, part in family.parts.items()}
    published = Level.objects.filter(chosen, close__index__in=parts, close__status=Close.Status.PUBLISHED)
    launched = When(close__run__kind=Run.Kind.HISTORY, then=HISTORY)
    step = Case(When(former("close"), then=GIVEN), launched, default="close", output_field=BigIntegerField())
    rows = published.order_by("close__date", "close", "position").values_list(
        step, "close__index", "close__date", "variant", "level"
    )
    return [
        LevelRecord(number, parts[index], str(day), variant, f"{level:f}")
        for number, index, day, variant, level in rows
    ]


def journal_of(family: Family, until: date, first_run: int = 0) -> list[Step]:
    """Every stored close, and the steps that each decision answers for.

    A composition that its decision's kind leaves out is entered as nobody's, which the check then reports.
    """
    traces = traces_of(family, until, first_run)
    entries = {one.place: one.step for own in traces.values() for one in own.closes}
    entries |= {one.place: replace(one.step, proposal=None) for own in traces.values() for one in own.compositions}
    for proposal in Proposal.objects.filter(pk__in=list(filter(None, traces))):
        for kind in (kind for kind in KINDS if kind.covers(proposal)):
            entries |= {one.place: one.step for one in kind.journal(traces[proposal.pk])}
    return [entries[place] for place in sorted(entries)]


def _proposals(slugs: list[str]) -> list[ProposalRecord]:
    voters = Proposal.voters.through.objects.filter(proposal=OuterRef("pk")).order_by("user__username")
    # In one statement, so that they are all of one moment.
    with_terms = Proposal.objects.annotate(
        hash=F("current__hash"), usernames=ArraySubquery(voters.values("user__username"))
    )
    proposals = list(with_terms.filter(Proposal.about(index__in=slugs)).order_by("pk"))
    decisions = dict(Decision.objects.filter(proposal__in=proposals).values_list("proposal", "text"))
    votes, revisions = defaultdict(list), defaultdict(list)
    cast = Vote.objects.filter(revision__proposal__in=proposals).select_related("voter", "revision")
    for vote in cast.defer("revision__text").order_by("pk"):
        said = vote.voter.username, vote.choice, vote.comment, vote.revision.hash, vote.cast_at.isoformat()
        votes[vote.revision.proposal_id].append(VoteRecord(vote.pk, *said))
    written = Revision.objects.filter(proposal__in=proposals).order_by("pk")
    for row in written.values_list("proposal", "number", "hash", "text", "note", "author__username"):
        revisions[row[0]].append(RevisionRecord(*row[1:]))
    return [
        ProposalRecord(
            one.pk,
            one.kind,
            one.index,
            one.state,
            decisions.get(one.pk),
            tuple(votes[one.pk]),
            tuple(revisions[one.pk]),
            TermsRecord(
                one.hash,
                str(one.effective_on) if one.effective_on else None,
                one.quorum,
                one.majority,
                tuple(one.usernames),
            ),
        )
        for one in proposals
    ]


def _inputs(family: Family, journal: list[Step], pool: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Every stored row that any step could have read."""
    batch = max((step.batch for step in journal), default=0)
    last_day = max((step.day for step in journal), default=ALWAYS)
    shared = {
        kind: select(kind, "batch <= %s", [batch])
        for kind, stored in STORED.items()
        if "security" not in stored.keys and kind != "actions"
    }
    rulebooks = [part for one in family.versions for part in (one.rulebook, *one.rulebook.baskets.values())]
    shared["series"] = shared["series"].filter(
        pl.col("series").is_in([name for one in rulebooks for name in one.series])
    )
    for kind in OF_ONE_INDEX:
        shared[kind] = shared[kind].filter(pl.col("index").fill_null(family.root.slug) == family.root.slug)
    for kind in TAKEN_OVER:  # which only the launch read
        shared[kind] = shared[kind].filter(pl.col("batch") <= family.root.judged_at, bool(family.root.taken_over_on))
    where = "batch <= %s"
    parameters: list[object] = [batch]
    if not family.root.open_pool:
        follows_lists = any(
            part.selection.source == "members"
            for version in family.versions
            for part in (version.rulebook, *version.rulebook.baskets.values())
        )
        named = successors(one for step in journal for one in step.instructions)
        named |= set(shared["holdings"]["security"])
        codes = known.with_listed_investees(
            {*pool["security"], *named, *(shared["members"]["security"] if follows_lists else ())}, shared["investees"]
        )
        # Children of children too.
        spin_offs = known.spin_offs()
        while (more := set(known.related(codes, spin_offs))) != codes:
            codes = more
        where = "batch <= %s AND security = ANY(%s)"
        parameters = [batch, sorted(codes)]
    own = {kind: select(kind, where, parameters) for kind in STORED if kind not in shared and kind != "prices"}
    return shared | own | {"prices": select("prices", f"{where} AND date <= %s", [*parameters, last_day])}
