from dataclasses import replace

from calculations.figures import counted
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.indices.deciding.correction.drafting import as_seen, effect_of
from indexadmin.indices.deciding.correction.recalculation import Redone, recalculate
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.ledger import storing
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import Entry, Traces
from indexadmin.indices.models import Close, Composition, Index, Run

moment = Moment.ON_APPROVAL

Status = Close.Status


def result(family: Family, proposal: Proposal, content: Correction) -> Correction:
    effect = effect_of(as_seen(family.root), content.since, content.left_out, content.moved)
    return replace(content, changes=tuple(effect.changes), undone=effect.undone)


def apply(family: Family, proposal: Proposal, content: Correction) -> None:
    """With the data that the index has seen, which is what the committee saw. Newer batches are looked at next."""
    restate = content.measure == "restate"
    seen = as_seen(family.root)
    seen.parts = family.parts
    run = seen.new_run(Run.Kind.CORRECTION, proposal)
    for part in family.parts.values():
        _drop_unpublished(part)
    # All are calculated before any is stored, since the calculation reads the stored ones.
    redone = list(recalculate(seen, content.since, content.left_out, content.moved))
    for one in redone:
        _store(family, run, one, restate)
    for part in family.parts.values():
        part.latest = Close.objects.standing().filter(index=part).latest("date")
        part.save(update_fields=["head", "latest"])
    days = counted(len({one.old.date for one in redone if one.changes}), "day")
    done = "restated or withdrawn" if any(one.is_withheld and one.changes for one in redone) else "restated"
    effect = f"The levels of {days} have been {done}" if restate else "Published levels stand"
    proposals.mark_applied(proposal, f"{effect}. The index goes on from the corrected shares and divisors.")


def _drop_unpublished(part: Index) -> None:
    assert part.head
    part.closes.filter(status__in=(Status.HELD, Status.CALCULATED)).update(status=Status.REPLACED)
    if part.head.is_pending:
        part.head = Close.objects.on(part, part.head.previous_day)


def _store(family: Family, run: Run, redone: Redone, restate: bool) -> None:
    part, old = redone.part, redone.old
    previous_day = redone.before.day if redone.before else None
    close = Close(index=part, date=old.date, previous_day=previous_day, run=run, rulebook=old.rulebook)
    text = storing.close_text(redone.closed, redone.instructions, redone.start_plan, old.details.get("earlier"))
    close.text = storing.leaving_out(text, redone.left_out)
    close.backtested, close.flag = old.backtested, redone.flag
    if restate and redone.changes:
        close.status = Status.WITHHELD if redone.is_withheld else Status.PUBLISHED
    else:
        close.status = Status.WITHHELD if redone.is_withheld and not redone.changes else Status.UNPUBLISHED
    if close.status != Status.UNPUBLISHED:
        # A day that was closed or withheld from the first has none.
        close.restates = Close.objects.last_word(part, old.date)
        close.published_at = clock.now() if close.restates or not redone.is_withheld else None
    before = redone.before.levels if redone.before else None
    levels = storing.store_close(close, family.rules(part, old.date), redone.closed, before)
    first, by = storing.figures_before(close), run.proposal_id
    if close.status == Status.PUBLISHED and close.restates:
        storing.log_close("level.restated", None, "Restated", close, levels, before=first, proposal=by)
    elif close.status == Status.PUBLISHED:
        storing.log_close("level.published", None, "Published", close, levels, proposal=by)
    elif first:
        summary = f"Withdrew the level of {close}"
        record("level.withdrawn", None, summary, index=part.slug, proposal=by, before=first, reason=close.flag)
    for earlier, text in redone.compositions:
        decided = {"rulebook": earlier.rulebook, "proposal": earlier.proposal}
        storing.log_composition(Composition.objects.create(index=part, close=close, run=run, text=text, **decided))
    part.head = close


def journal(traces: Traces) -> list[Entry]:
    return [*traces.closes, *traces.compositions]
