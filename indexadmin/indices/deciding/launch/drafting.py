from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from operator import attrgetter

import polars as pl
import tomlkit

from calculations import History, Market, parse_rulebook
from calculations.archive.inputs import judgements
from calculations.evidence.hashing import levels_digest
from calculations.figures import counted, listed
from calculations.takeover import as_given
from indexadmin.accounts.models import User
from indexadmin.core import jobs
from indexadmin.core.models import Job
from indexadmin.core.refusals import RefusalError
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Redraft, Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.launch.content import Inheritance, Launch
from indexadmin.indices.deciding.lists import senders, senders_of
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.omissions import omissions
from indexadmin.indices.models import Index
from indexadmin.indices.parallel.sharing import ADVICE
from indexadmin.indices.setup import check_is_draft, writers_of
from indexadmin.market.models import Batch

_result = attrgetter("levels_digest", "candidates", "classifications", "backtest.members", "taken_over")


def digest_of(history: History) -> str:
    return levels_digest(
        (part, day, variant, f"{level:f}")
        for part, one in history.parts.items()
        for day, variant, level, _ in one.as_published()
    )


def _classifications(market: Market, fields: Iterable[str]) -> dict[str, dict[str, str]]:
    candidates = market.candidates(date.max)
    values = {field: market.research.on(date.max, field).text.tolist() for field in fields}
    return {
        code: judged
        for at, code in enumerate(market.securities.ids.tolist())
        if candidates[at] and (judged := {field: texts[at] for field, texts in values.items() if texts[at]})
    }


def _inheritance(history: History) -> Inheritance | None:
    if (former := history.former) is None:
        return None
    rules, market = history.rulebook, history.market
    day, decimals = rules.first_day, rules.calculation.decimals.level
    batches = set(market.history.filter(pl.col("date") <= day, pl.col("variant").is_in(rules.variants))["batch"])
    batches |= set(market.holdings.filter(date=day)["batch"] if history.inherited else ())
    last = {variant: f"{as_given(level, decimals):f}" for _, variant, level, _ in former.filter(date=day).rows()}
    held = len(history.inherited.target.securities) if history.inherited else 0
    return Inheritance(day, former["date"][0], len(former), last, held, tuple(sorted(batches)))


def _wording(family: Family, text: str, until: date | None, progress: jobs.Progress | None = None) -> Wording[Launch]:
    rulebook = parse_rulebook(text)
    history, market = backtests.run(family, rulebook, until, progress)
    last: date = history.levels["date"][-1]
    candidates = family.ever_candidates()
    content = Launch(
        rulebook=text,
        start=rulebook.start,
        until=last,
        batch=family.batch,
        pool_mark=family.pool_mark,
        candidates=None if candidates is None else tuple(sorted(candidates)),
        classifications=_classifications(market, judgements(rulebook)),
        levels_digest=digest_of(history),
        backtest=replace(backtests.outcome(history, market), omissions=omissions(family, rulebook, last)),
        taken_over=(inherited := _inheritance(history)),
    )
    title = f"Launch with history from {rulebook.start}" if last > rulebook.start else f"Launch on {last}"
    writers = writers_of(family.root) | senders(family, rulebook, date.min, last)
    if inherited:
        title = f"Launch, taken over on {inherited.day}"
        writers |= senders_of(inherited.batches)
    return Wording(title, content, written_by=tuple(sorted(writers)))


def _check_is_its_own(index: Index, inherited: Inheritance) -> None:
    """Two indices can hold the same, but have not published the same levels."""
    histories = Batch.objects.filter(number__in=inherited.batches, kind="history")
    if not (of_no_index := [one for one in histories if not one.options.get("index")]):
        return
    launches = Proposal.objects.filter(kind=Launch.kind, state__in=(*IN_PROGRESS, Proposal.State.APPLIED))
    for launch in launches.exclude(index=index.slug).select_related("current").iterator():
        other = Launch.of(launch).taken_over
        if other and (taken := [one.source for one in of_no_index if one.number in other.batches]):
            raise RefusalError(
                f"The history in {listed(taken)} was uploaded for no index, and another's launch has taken it. {ADVICE}"
            )


def start_proposal(
    actor: User, index: Index, start: date, until: date | None, retry_url: str = "", taken_over: date | None = None
) -> Job:
    check_is_draft(actor, index)
    document = tomlkit.parse(index.draft_text)
    rulebook = parse_rulebook(index.draft_text)
    if rulebook.taken_over and start != rulebook.start:
        raise RefusalError(
            f"The index is taken over on {rulebook.taken_over}, so its start on {rulebook.start} only describes it. "
            "Change either in the rulebook."
        )
    if start != rulebook.start:
        if any(part.first_selection for part in (rulebook, *rulebook.baskets.values())):
            raise RefusalError(
                f"The rulebook has a first_selection for its start on {rulebook.start}. "
                "To start on another day, change both in the rulebook."
            )
        document["start"] = start
    if taken_over and taken_over != rulebook.taken_over:
        document["taken_over"] = taken_over
        parse_rulebook(tomlkit.dumps(document))
    terms = {"index": index.pk, "text": tomlkit.dumps(document), "until": until and until.isoformat()}
    return jobs.start(propose_launch, actor, f"Calculating the launch of {index}", retry_url=retry_url, **terms)


@jobs.job
def propose_launch(actor: User, progress: jobs.Progress, index: int, text: str, until: str | None) -> str:
    family = Family.locked(Index.objects.get(pk=index))
    check_is_draft(actor, family.root)
    wording = _wording(family, text, date.fromisoformat(until) if until else None, progress)
    if inherited := wording.content.taken_over:
        _check_is_its_own(family.root, inherited)
    mark = family.inputs_mark(wording.content.until)
    draft = proposals.draft(actor, wording, family.root.about, "launch", inputs_mark=mark)
    return proposals.open_for_votes(actor, draft).get_absolute_url()


def inputs_mark(proposal: Proposal) -> str:
    return Family(index_of(proposal)).inputs_mark(Launch.of(proposal).until)


def _what_moved(old: backtests.Backtest, new: backtests.Backtest) -> str:
    was, now = (dict(zip(one.days, one.levels, strict=True)) for one in (old, new))
    if moved := [day for day in now if was.get(day, now[day]) != now[day]]:
        day, levels = moved[-1], counted(len(moved), f"{new.variant} level")
        return f"{levels} changed. That of {day} is now {now[day]}; it was {was[day]}."
    return f"No {new.variant} level changed, but the days, other levels, the pool or the last weights did."


def redrafted(proposal: Proposal) -> Redraft | None:
    old = Launch.of(proposal)
    wording = _wording(Family(index_of(proposal)), old.rulebook, old.until)
    how = _what_moved(old.backtest, wording.content.backtest)
    return None if _result(wording.content) == _result(old) else Redraft(wording, how)
