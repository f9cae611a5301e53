from dataclasses import dataclass, replace
from datetime import date

from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.governance.figures import differences
from indexadmin.governance.kinds import Redraft, Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED
from indexadmin.indices.deciding.correction.content import MEASURES, Correction, LevelChange, Measure
from indexadmin.indices.deciding.correction.recalculation import Batches, recalculate
from indexadmin.indices.deciding.kind import Occasion
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.news import has_only_later_news, news_for_closes
from indexadmin.indices.ledger.states import held_in, settled_day, state_after
from indexadmin.indices.models import Close, Index
from indexadmin.market import disruptions
from indexadmin.market.models import ActionVersion, Batch, Price, PriceOverride, Retraction, Security, SecurityRecord

_MOST_NAMED = 5


@dataclass(frozen=True)
class Effect:
    changes: list[LevelChange]
    undone: tuple[int, ...]
    moved: Instructions
    goes_on_differently: bool
    securities: set[str]  # those held on any of the days
    outcome: object  # to compare with another's: every level, and all that the index would go on from


def effect_of(
    family: Family, since: date, left_out: Batches | None = None, approved: Instructions | None = None
) -> Effect:
    """Without the data of rejected corrections, unless other batches are named."""
    left_out = _rejected(family.root) if left_out is None else left_out
    changes, levels, last_days = [], [], {}
    before: list[DecidedInstruction] = []
    after: list[DecidedInstruction] = []
    securities: set[str] = set()
    for day in recalculate(family, since, left_out, approved):
        changes += day.changes
        levels.append((day.closed.state.levels.tolist(), day.is_withheld))
        last_days[day.part.pk] = day
        before += day.old.instructions
        after += day.instructions
        securities.update(held_in(day.before or day.after), held_in(day.closed.state), held_in(day.after))
    ends = [(day.after.to_json(), state_after(day.old).to_json()) for day in last_days.values()]
    # The level is not among what the next day starts from, bar in a hedge; a change there shows in `changes`.
    differs = any(new | {"levels": None} != old | {"levels": None} for new, old in ends)
    undone = {one.proposal for one in before} - {one.proposal for one in after}
    moved = tuple(one for one in dict.fromkeys(after) if one not in before)
    outcome = (levels, [new for new, _ in ends], moved)
    return Effect(changes, tuple(sorted(filter(None, undone))), moved, differs, securities, outcome)


def _wording(content: Correction) -> Wording[Correction]:
    return Wording(f"Correction from {content.since}: {counted(len(content.changes), 'level')} affected", content)


def look_for(family: Family, root: Index) -> bool:
    """Among the batches that the index hasn't seen. A correction that awaits its decision takes them in."""
    until = max(settled_day(part) for part in family.parts.values())
    if has_only_later_news(family, root.seen_batch, until):
        return False
    news, since = news_for_closes(family, root.seen_batch, until)
    if since is None:
        return False
    since = max(since, min(family.rules(part).first_day for part in family.parts.values()))
    pending = Correction.proposals().filter(index=root.slug, state__in=UNDECIDED).first()
    earlier = Correction.of(pending) if pending else Correction(since, until, (), (), (), {}, "restate", reason="")
    since = min(since, earlier.since)
    left_out = _rejected(root)
    effect = effect_of(family, since, left_out)
    if not (effect.changes or effect.goes_on_differently):
        if pending:
            proposals.withdraw(None, pending, "After further corrections, no level differs any more.")
        return pending is not None
    # Differences that the committee knows of, or has chosen to let stand, are no news.
    if effect.outcome == effect_of(Family(root, root.seen_batch), since, left_out).outcome:
        return False
    worded = ((str(batch.number), _cause_of(batch, effect.securities)) for batch in news.order_by("number"))
    causes = {**_let_stand(family, effect), **earlier.causes, **{number: one for number, one in worded if one}}
    batches = tuple(sorted({*earlier.takes_in, *news.values_list("number", flat=True)}))
    found = replace(earlier, since=since, causes=causes, batches=batches, left_out=left_out)
    wording = _wording(_with(found, effect, family))
    if pending:
        proposals.revise(None, pending, wording, "New data changed what the correction would do.")
    else:
        # `joint` puts it to the committee, with those of its other indices.
        proposals.draft(None, wording, root.about, Correction.matter, inputs_mark=family.inputs_mark(until))
    return True


def _with(content: Correction, effect: Effect, family: Family) -> Correction:
    until = max(settled_day(part) for part in family.parts.values())
    return replace(content, until=until, changes=tuple(effect.changes), undone=effect.undone, moved=effect.moved)


def _rejected(root: Index) -> Batches:
    """The batches of the corrections that were rejected, and have not been put again."""
    own = Correction.proposals().filter(index=root.slug).select_related("current").order_by("pk")
    first = own.filter(state=Proposal.State.REJECTED).first()
    batches: set[int] = set()
    for one in own.filter(pk__gte=first.pk).exclude(state=Proposal.State.WITHDRAWN) if first else ():
        taken_in = Correction.of(one).takes_in
        batches = batches | taken_in if one.state == Proposal.State.REJECTED else batches - taken_in
    return tuple(sorted(batches))


def _let_stand(family: Family, effect: Effect) -> dict[str, str]:
    """The causes that were corrected only from their day on, and that these levels would now be restated for too."""
    closes = Close.objects.filter(index__in=family.parts.values(), date__in={one.date for one in effect.changes})
    latest = closes.order_by("index", "date", "-pk").distinct("index", "date").values_list("status", "run__proposal")
    earlier = Proposal.objects.filter(pk__in={pk for status, pk in latest if status == Close.Status.UNPUBLISHED})
    contents = (one for one in map(Correction.of, earlier) if one.measure == "from_today")
    return {number: cause for one in contents for number, cause in one.causes.items()}


def as_seen(root: Index) -> Family:
    """Newer batches are for `look_for` to take in."""
    return Family(root, root.seen_batch)


def inputs_mark(proposal: Proposal) -> str:
    return as_seen(index_of(proposal)).inputs_mark(Correction.of(proposal).until)


def again(family: Family, proposal: Proposal) -> Wording[Correction]:
    old, seen = Correction.of(proposal), as_seen(family.root)
    left_out = tuple(batch for batch in _rejected(family.root) if batch not in old.takes_in)
    effect = effect_of(seen, old.since, left_out)
    if not (effect.changes or effect.goes_on_differently):
        raise ConflictError("After further corrections, no level differs any more.")
    return _wording(_with(replace(old, left_out=left_out), effect, seen))


def superseded(proposal: Proposal) -> str:
    if other := Correction.proposals().filter(index=proposal.index, state__in=IN_PROGRESS).first():
        return f"Correction no. {other.pk} is before the committee. This one can be put again once that is decided."
    is_left_out = Correction.of(proposal).takes_in.intersection(_rejected(index_of(proposal)))
    return "" if is_left_out else "Nothing of it is left to correct."


def redrafted(proposal: Proposal) -> Redraft | None:
    old, seen = Correction.of(proposal), as_seen(index_of(proposal))
    left_out = _rejected(seen.root)
    effect = effect_of(seen, old.since, left_out)
    new = _with(replace(old, left_out=left_out), effect, seen)
    if left_out != old.left_out:  # as the first release drafted it
        return Redraft(_wording(new), "The data of a rejected correction is now left out of it.")
    how = differences(old.figures(), replace(new, until=old.until).figures())
    return Redraft(_wording(new), f"The corrected levels are different. {how}") if how else None


def choose(actor: User, proposal: Proposal, measure: Measure, reason: str) -> Proposal:
    content = replace(Correction.of(proposal), measure=measure, reason=reason)
    return proposals.revise(actor, proposal, _wording(content), f"{MEASURES[measure]}: {reason}")


def _cause_of(batch: Batch, held: set[str]) -> str:
    """Nothing where it is only about other securities.

    Licensees read it too, so it gives neither a calculator's reasons nor a vendor's file, nor a figure that a later
    batch may have replaced.
    """
    if batch.rows == 1 and (version := ActionVersion.objects.filter(batch=batch.number).first()):
        what = "was cancelled" if version.cancelled else f"was entered as {version.in_names}"
        return f"{version} {what}" if {version.security, version.other} & held else ""
    if override := PriceOverride.objects.filter(batch=batch.number).first():
        what = "was set by hand" if override.close else "is the vendor's again"
        return f"The close of {Security.label(override.security)} on {override.date} {what}" * (
            override.security in held
        )
    if batch.kind == "prices" and batch.rows <= _MOST_NAMED:
        rows = Price.objects.filter(batch=batch.number, security__in=held).order_by("security", "date")
        closes = ", ".join(f"{Security.label(one.security)} on {one.date}" for one in rows)
        return closes and f"The vendor sent a new close for {closes}"
    if batch.kind == "series":
        return f"{counted(batch.rows, 'value')} of outside series, dated from {batch.earliest}"
    if batch.kind in ("closures", "sessions"):
        return "An exchange was open on a day that had been entered as closed"
    if batch.kind == "retractions":
        retracted = Batch.objects.get(number=Retraction.objects.get(batch=batch.number).retracted)
        what = f"data, dated from {retracted.earliest}," if retracted.earliest else retracted.kind
        return f"A file of {what} was retracted"
    if batch.kind == "securities":
        mended = SecurityRecord.objects.filter(batch=batch.number, security__in=held)[:_MOST_NAMED]
        return "; ".join(map(_listing_of, mended))
    if batch.kind == "disruptions":
        return disruptions.in_words(batch.number)
    return f"{counted(batch.rows, 'row')} of {batch.kind}, dated from {batch.earliest}"


def _listing_of(record: SecurityRecord) -> str:
    name = Security.label(record.security)
    before = SecurityRecord.objects.filter(security=record.security, batch__lt=record.batch).order_by("batch").last()
    if before and before.currency != record.currency:
        return f"{name} is quoted in {record.currency}"
    return f"{name} is incorporated in {record.country} and listed on {record.exchange} from {record.date}"


called_for = {Occasion.NEW_DATA: look_for}
