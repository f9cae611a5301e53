"""A launch: one decision approves the rulebook, the pool and any back-tested history, whole."""

from collections import defaultdict
from datetime import date

import tomlkit

from calculations import History, parse_rulebook
from calculations.archive.inputs import judgements
from calculations.archive.replay import history_closes
from calculations.evidence.hashing import canonical, digest, levels_digest
from calculations.reviews.account import account
from calculations.rounding import published
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, jobs
from indexadmin.core.models import Job
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices import storing, trials
from indexadmin.indices.family import Family
from indexadmin.indices.models import Close, Composition, Index, Level, ReviewRecord, RulebookVersion, Run
from indexadmin.indices.pools import classifications
from indexadmin.indices.setup import basket_slug, check_is_draft


def _parts(history: History) -> dict[str, History]:
    return {**history.baskets, "": history}


def _digest(history: History) -> str:
    return levels_digest(
        (part, day, variant, f"{published(level, one.rulebook.calculation.decimals.level):f}")
        for part, one in _parts(history).items()
        for day, variant, level, _ in one.levels.iter_rows()
    )


def wording(family: Family, text: str, until: date | None, progress: jobs.Progress | None = None) -> Wording:
    rulebook = parse_rulebook(text)
    history, market = trials.run(family, rulebook, until, progress)
    last: date = history.levels["date"][-1]
    content = {
        "rulebook": text,
        "start": rulebook.start,
        "until": last,
        "batch": family.batch,
        "pool_mark": family.pool_mark,
        "candidates": sorted(candidates) if (candidates := family.ever_candidates()) is not None else None,
        "classifications": classifications(market, judgements(rulebook), date.max),
        "levels_digest": _digest(history),
        "backtest": trials.outcome(history, market),
    }
    title = f"Launch with history from {rulebook.start}" if last > rulebook.start else f"Launch on {last}"
    return Wording(title, content)


def start_proposal(actor: User, index: Index, start: date, until: date | None, retry_url: str = "") -> Job:
    check_is_draft(actor, index)
    document = tomlkit.parse(index.draft_text)
    if start != parse_rulebook(index.draft_text).start:
        document["start"] = start
    title = f"Calculating the launch of {index}"
    days = {"until": until and until.isoformat()}
    return jobs.start(
        propose_launch,
        actor,
        title,
        retry_url=retry_url,
        index=index.pk,
        text=tomlkit.dumps(document),
        **days,
    )


@jobs.job
def propose_launch(actor: User, progress: jobs.Progress, index: int, text: str, until: str | None) -> str:
    family = Family.locked(Index.objects.get(pk=index))
    check_is_draft(actor, family.root)
    proposed = wording(family, text, date.fromisoformat(until) if until else None, progress)
    mark = family.inputs_mark(proposed.content["until"])
    proposal = proposals.draft(actor, proposed, kind="launch", key="launch", inputs_mark=mark, **family.root.about)
    return proposals.open_for_votes(actor, proposal).get_absolute_url()


@change()
def apply(family: Family, proposal: Proposal) -> Family:
    """Calculates the history again from the data that the committee saw, and stores it only if it is the same."""
    content = proposals.approved_content(proposal)
    root = family.root
    seen = Family(root, content["batch"], content["pool_mark"])
    rulebook = parse_rulebook(content["rulebook"])
    history, _ = trials.run(seen, rulebook, until := date.fromisoformat(content["until"]))
    if _digest(history) != content["levels_digest"]:
        raise ConflictError("The history no longer comes out as the committee saw it, so it was not stored.")
    run = storing.new_run(seen, Run.Kind.HISTORY, proposal)
    version = RulebookVersion.objects.create(
        index=root, number=1, text=content["rulebook"], effective_on=rulebook.start, proposal=proposal
    )
    live = {"status": Index.Status.LIVE, "launched_on": until, "judged_at": seen.batch, "seen_batch": seen.batch}
    vars(root).update(live, draft_text="", methodology_reviewed_on=clock.today())
    shared = {name: getattr(root, name) for name in ("committee", "oversight", "sign_off", "is_public", "open_pool")}
    for part, one in _parts(history).items():
        names = {
            "slug": basket_slug(root, part),
            "name": f"{root.name}: {one.rulebook.name}",
            "currency": one.rulebook.currency,
        }
        index = Index.objects.create(parent=root, part=part, **names, **shared, **live) if part else root
        index.head = index.latest = _store_history(index, one, run, version, until)
        index.save()
    details = {"rulebook": digest(version.text), "levels_digest": content["levels_digest"], "batch": seen.batch}
    record(
        "index.launched",
        None,
        f"Launched {root}, with levels up to {until}",
        index=root.slug,
        proposal=proposal.pk,
        **details,
    )
    proposals.mark_applied(proposal, f"The index is live, with levels from {rulebook.start} to {until}.")
    return Family.locked(root)


def _store_history(index: Index, history: History, run: Run, version: RulebookVersion, until: date) -> Close:
    assert run.proposal
    rules = history.rulebook
    adjustments = defaultdict(list)
    closes: dict[date, Close] = {}
    levels = []
    for row in history.adjustments.filter(history.adjustments["type"] != "rebalance").iter_rows(named=True):
        adjustments[row.pop("date")].append(row)
    divisors = history.levels["divisor"].to_list()
    count = len(rules.variants)
    before = None
    backtested = until > version.rulebook.start
    for at, (day, close) in enumerate(history_closes(history)):
        state = history.states.get(day)
        exposure = {name: weights.tolist() for name, weights in close.exposure.items()}
        details = {"state": state and state.to_json(), "adjustments": adjustments.get(day), "exposure": exposure}
        closes[day] = stored = Close(
            index=index,
            date=day,
            previous_day=next(reversed(closes), None),
            run=run,
            rulebook=version,
            status=Close.Status.PUBLISHED,
            published_at=run.at,
            backtested=backtested or day < max(until, rules.live_from or until),
            text=canonical({name: part for name, part in details.items() if part}),
            has_state=state is not None,
        )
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
            text=canonical(account(draft, history.ids)),
        )
        for draft in history.drafts
        if draft.review.effective <= until
    )
    return closes[max(closes)]
