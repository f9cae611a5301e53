import json
from dataclasses import dataclass
from datetime import date, timedelta

from calculations import Rulebook, parse_rulebook
from calculations.documents import Document
from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.models import Job
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.checks import check_day_of_every_basket, check_may_change_the_rules
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.setup import oversight_of


@dataclass(frozen=True)
class Terms(Document):
    """As the form gives them."""

    text: str
    headline: str
    rationale: str
    effective_on: date
    consultation_until: date | None

    @property
    def votes_from(self) -> date | None:
        return self.consultation_until + timedelta(1) if self.consultation_until else None


def _identity(rulebook: Rulebook) -> dict[str, object]:
    """What a stored day rests on. To change one of these is to make another index."""
    own = {
        name: getattr(rulebook, name) for name in ("currency", "calendar", "closed", "start", "base_level", "variants")
    }
    own |= {"formula": rulebook.calculation.formula, "price weighting": rulebook.price_weighted}
    own |= {
        "takeover": rulebook.taken_over,
        "head start": rulebook.starts_before or 0,
        "hedged basket": rulebook.hedge and rulebook.hedge.of,
        "underlying": rulebook.overlay and (rulebook.overlay.of, rulebook.overlay.series),
        "legs": rulebook.combination and list(rulebook.combination.legs),
    }
    return own | {"baskets": {name: _identity(basket) for name, basket in rulebook.baskets.items()}}


def check_amendment(old: Rulebook, new: Rulebook) -> None:
    before = _identity(old)
    after = _identity(new)
    if changed := [name for name in before if before[name] != after[name]]:
        raise RefusalError(
            f"An amendment can't change an index's {' or '.join(changed).replace('_', ' ')}. "
            "Launch another index for that."
        )
    for code in old.currencies:
        if code not in new.currencies or old.in_currency(code).base_level != new.in_currency(code).base_level:
            raise RefusalError(f"An amendment can add a currency, but can't drop {code} or change its base level.")


def check_none_is_under_way(index: Index, editing: Proposal | None = None) -> None:
    others = Proposal.objects.filter(index=index.slug, key="amendment", state__in=IN_PROGRESS)
    if other := others.exclude(pk=editing.pk if editing else 0).first():
        raise ConflictError(
            f"Amendment no. {other.pk} is {other.state}, for {other.effective_on}. The next can be proposed once that "
            "is in force, rejected or withdrawn, so that each is judged against the rules in force."
        )


def start(actor: User, index: Index, terms: Terms, retry_url: str, editing: Proposal | None = None) -> Job:
    check_may_change_the_rules(actor, index)
    family = Family(index)
    check_amendment(family.rulebook(), parse_rulebook(terms.text))
    oversight_of(parse_rulebook(terms.text), index)
    if terms.text.split() == family.version_on().text.split():
        raise RefusalError("The text is the same as the rulebook in force.")
    check_day_of_every_basket(family, terms.effective_on, terms.votes_from)
    check_none_is_under_way(index, editing)
    typed, edited = json.loads(terms.as_text), editing and (editing.pk, editing.revision.hash)
    title = f"Backtesting the amendment of {index}"
    return jobs.start(draft_amendment, actor, title, retry_url=retry_url, index=index.pk, terms=typed, editing=edited)


def _writers(index: Index, text: str, actor: User) -> tuple[str, ...]:
    """Whoever first brought this very text, to a backtest or an earlier amendment, with all who edited that one."""
    words, first, writers = text.split(), clock.now(), set()
    for earlier in Amendment.proposals().filter(index=index.slug).exclude(state=Proposal.State.APPLIED):
        revisions = list(earlier.revisions.select_related("author"))
        if any(Amendment.of(earlier, one).rulebook.split() == words for one in revisions):
            writers |= {one.author.username for one in revisions if one.author}.union(earlier.revision.written_by)
            first = min(first, earlier.created_at)
    trials = index.trials.filter(tried_at__lte=first).order_by("pk").values_list("text", "tried_by__username")
    writers.update([username for tried, username in trials if tried.split() == words][:1])
    return tuple(sorted(writers - {actor.username}))


@jobs.job
def draft_amendment(
    actor: User, progress: jobs.Progress, index: int, terms: object, editing: tuple[int, str] | None
) -> str:
    found, given = Index.objects.get(pk=index), Terms.from_json(terms)
    base = (family := Family(found)).version_on()
    compared, oversight = (
        backtests.compare(family, given.text, progress),
        oversight_of(parse_rulebook(given.text), found),
    )
    content = Amendment(given.text, base.number, given.rationale, compared, oversight.pk if oversight else None)
    check_day_of_every_basket(family := Family.locked(found), given.effective_on, given.votes_from)
    if family.version_on() != base:
        raise ConflictError("Another amendment has just taken effect. Start again from the new text.")
    wording = Wording(given.headline, content, given.effective_on, given.votes_from, _writers(found, given.text, actor))
    if editing:
        proposal = proposals.based_on(Proposal.objects.get(pk=editing[0]), editing[1])
        return proposals.revise(actor, proposal, wording, "Edited the amendment.").get_absolute_url()
    return proposals.draft(actor, wording, found.about_its_rules, "amendment").get_absolute_url()


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Amendment]:
    check_day_of_every_basket(family, day, proposal.votes_from)
    return Wording(proposal.title, Amendment.of(proposal), day, proposal.votes_from)
