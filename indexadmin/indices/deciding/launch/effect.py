from collections import defaultdict
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

from django.utils import timezone

from calculations import History, parse_rulebook
from calculations.evidence.hashing import canonical, digest
from calculations.levels.log import Adjustment
from calculations.levels.maintenance import AFTER_THE_CLOSE
from calculations.levels.phasing import PHASED_CHANGE
from calculations.reviews.account import account
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.deciding.launch.drafting import digest_of
from indexadmin.indices.deciding.launch.former import store_former_levels
from indexadmin.indices.ledger import backtests, storing
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import Entry, Traces, step_of
from indexadmin.indices.models import Close, Composition, Index, Level, ReviewRecord, RulebookVersion, Run
from indexadmin.indices.setup import add_part

moment = Moment.ON_APPROVAL

_compared: WeakKeyDictionary[Family, History] = WeakKeyDictionary()


def _history(family: Family, content: Launch) -> History:
    """From the data that the committee saw. Later data reaches it as a correction."""
    seen = Family(family.root, content.batch, content.pool_mark)
    return backtests.run(seen, parse_rulebook(content.rulebook), content.until)[0]


def result(family: Family, proposal: Proposal, content: Launch) -> Launch:
    history = _compared[family] = _history(family, content)
    levels = backtests.rounded_levels(history)
    return replace(content, levels_digest=digest_of(history), backtest=replace(content.backtest, levels=levels))


def apply(family: Family, proposal: Proposal, content: Launch) -> None:
    """Stores the very history that was compared."""
    root, until, history = family.root, content.until, _compared.pop(family)
    seen = Family(root, content.batch, content.pool_mark)
    rulebook = parse_rulebook(content.rulebook)
    run = seen.new_run(Run.Kind.HISTORY, proposal)
    version = RulebookVersion.objects.create(
        index=root, number=1, text=content.rulebook, effective_on=rulebook.start, proposal=proposal
    )
    live = {"status": Index.Status.LIVE, "launched_on": until, "judged_at": seen.batch, "seen_batch": seen.batch}
    days = {"approved_on": timezone.localdate(proposal.decision.decided_at), "taken_over_on": rulebook.taken_over}
    vars(root).update(live, **days, draft_text="", methodology_reviewed_on=clock.today())
    for part, one in history.parts.items():
        index = add_part(root, part, one.rulebook) if part else root
        index.head = index.latest = _store_history(index, one, run, version, until)
        index.save()
    details: dict[str, Any] = {
        "rulebook": digest(version.text),
        "levels_digest": content.levels_digest,
        "batch": seen.batch,
    }
    summary = f"Launched {root}, with levels up to {until}"
    record("index.launched", None, summary, index=root.slug, proposal=proposal.pk, **details)
    first = content.taken_over.first if content.taken_over else rulebook.start
    proposals.mark_applied(proposal, f"The index is live, with levels from {first} to {until}.")
    family.forget(baskets=True)


def journal(traces: Traces) -> list[Entry]:
    """The whole history is one step, which a replay takes as a backtest."""
    until = traces.index.launched_on
    return [Entry((run.pk, 0, 0), step_of(run, "history", "", until, rulebook=1)) for run in traces.runs if until]


def _adjustments_by_close(history: History) -> dict[date, list[dict[str, Any]]]:
    """As the daily run keeps them: maintenance is with the next close, unless a composition has overtaken it."""
    composed = {one.review.effective for one in history.took_effect}
    following = dict(pairwise(history.levels["date"].unique().sort()))
    adjustments = defaultdict(list)
    for one in map(Adjustment._make, history.adjustments.filter(history.adjustments["type"] != "rebalance").rows()):
        is_after = one.type in (*AFTER_THE_CLOSE, PHASED_CHANGE)
        if not is_after or (one.date in following and one.date not in composed):
            day = following[one.date] if is_after else one.date
            adjustments[day].append(storing.as_stored(one, day))
    return adjustments


def _store_history(index: Index, history: History, run: Run, version: RulebookVersion, until: date) -> Close:
    assert run.proposal
    rules = history.rulebook
    adjustments = _adjustments_by_close(history)
    closes: dict[date, Close] = {}
    levels = []
    divisors = history.levels["divisor"].to_list()
    count = len(rules.variants)
    before = None
    assert index.approved_on
    has_history = until > version.rulebook.first_day
    live_from = max(until, rules.live_from or until, index.approved_on)
    given = store_former_levels(index, history, run, version) if index.taken_over_on else []
    for at, (day, close) in enumerate(history.closes()):
        state = history.states.get(day)
        exposure = {name: weights.tolist() for name, weights in close.exposure.items()}
        details = {"state": state and state.to_json(), "adjustments": adjustments.get(day), "exposure": exposure}
        is_given = day == index.taken_over_on
        if is_given:
            details["earlier"] = {str(one.day): one.to_json() for one in history.states.values() if one.day < day}
        closes[day] = stored = Close(
            index=index,
            date=day,
            previous_day=next(reversed(closes), None),
            run=run,
            rulebook=version,
            status=Close.Status.PUBLISHED,
            published_at=run.at,
            backtested=not is_given and (has_history or day < live_from),
            text=canonical({name: part for name, part in details.items() if part}),
            has_state=state is not None,
        )
        if is_given:
            for level in given:
                level.close = stored
            levels += given
        else:
            levels += storing.levels_of(stored, rules, close.levels, divisors[at * count : (at + 1) * count], before)
        before = close.levels
    Close.objects.bulk_create(closes.values(), 1000)
    Level.objects.bulk_create(levels, 3000)
    Composition.objects.bulk_create(
        Composition(
            index=index,
            close=closes[one.review.effective],
            run=run,
            rulebook=version,
            proposal=run.proposal,
            text=storing.composition_text(one, history.ids),
        )
        for one in history.took_effect
        if one.plan
    )
    # One that is selected by now but takes effect later is left for the daily run to put to the committee.
    ReviewRecord.objects.bulk_create(
        ReviewRecord(
            index=index,
            name=draft.review.name,
            scheduled=draft.review.scheduled,
            selection=draft.review.selection,
            effective=draft.review.effective,
            proposal=run.proposal,
            text=account(draft, history.ids).as_text,
        )
        for draft in history.drafts
        if draft.review.effective <= until
    )
    return closes[max(closes)]
