"""Changing the rules: amendments, yearly methodology reviews, and termination."""

from datetime import date, timedelta
from typing import Any

from calculations import Rulebook, parse_rulebook
from calculations.calendars import months_before
from calculations.evidence.hashing import digest
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, jobs
from indexadmin.core.models import Job
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices import trials
from indexadmin.indices.family import Family, settled_day
from indexadmin.indices.models import Index, RulebookVersion
from indexadmin.indices.rebalances import check_effective_day
from indexadmin.indices.setup import name_for, oversight_of

REVIEW_NOTICE = timedelta(days=30)


def _identity(rulebook: Rulebook) -> dict[str, Any]:
    """What a stored day rests on. To change one of these is to make another index."""
    own = {
        name: getattr(rulebook, name) for name in ("currency", "calendar", "closed", "start", "base_level", "variants")
    }
    own |= {"formula": rulebook.calculation.formula, "price weighting": rulebook.price_weighted}
    own |= {
        "hedged basket": rulebook.hedge and rulebook.hedge.of,
        "legs": rulebook.combination and list(rulebook.combination.legs),
    }
    return own | {"baskets": {name: _identity(basket) for name, basket in rulebook.parts.items()}}


def check_amendment(old: Rulebook, new: Rulebook) -> None:
    before = _identity(old)
    after = _identity(new)
    if changed := [name for name in before if before[name] != after[name]]:
        raise RefusalError(
            f"An amendment can't change an index's {' or '.join(changed).replace('_', ' ')}. "
            "Launch another index for that."
        )
    oversight_of(new)


def check_may_propose(actor: User, index: Index) -> None:
    proposals.check_may_propose(actor, index.committee, index.oversight)
    if index.status != Index.Status.LIVE or index.parent_id:
        raise ConflictError("This is only for a live index, and not for one of its baskets.")


def _about(index: Index) -> dict[str, Any]:
    """The oversight committee decides, where the rulebook names one."""
    return index.about | ({"committee": index.oversight, "also_seen_by": index.committee} if index.oversight else {})


def check_day(family: Family, effective_on: date, votes_from: date | None = None) -> None:
    for part in family.parts.values():
        check_effective_day(family, part, effective_on, at_the_open=True)
    if votes_from and not votes_from <= effective_on:
        raise RefusalError("The consultation must end before the effective day.")


def check_none_is_under_way(index: Index, editing: Proposal | None = None) -> None:
    others = Proposal.objects.filter(index=index.slug, key="amendment", state__in=IN_PROGRESS)
    if other := others.exclude(pk=editing.pk if editing else 0).first():
        raise ConflictError(
            f"Amendment no. {other.pk} is {other.state}, for {other.effective_on}. The next can be proposed once that "
            "is in force, rejected or withdrawn, so that each is judged against the rules in force."
        )


def start(actor: User, index: Index, terms: dict[str, Any], retry_url: str, editing: Proposal | None = None) -> Job:
    """`terms`: text, headline, rationale, effective_on and consultation_until."""
    check_may_propose(actor, index)
    family = Family(index)
    until = terms["consultation_until"]
    check_amendment(family.rulebook(), parse_rulebook(terms["text"]))
    if terms["text"].split() == family.version_on().text.split():
        raise RefusalError("The text is the same as the rulebook in force.")
    check_day(family, terms["effective_on"], until and until + timedelta(1))
    check_none_is_under_way(index, editing)
    typed = {name: value and str(value) for name, value in terms.items()}
    title = f"Backtesting the amendment of {index}"
    edited = editing and (editing.pk, editing.revision.hash)
    return jobs.start(draft_amendment, actor, title, retry_url=retry_url, index=index.pk, terms=typed, editing=edited)


@jobs.job
def draft_amendment(
    actor: User, progress: jobs.Progress, index: int, terms: dict[str, Any], editing: tuple[int, str] | None
) -> str:
    found = Index.objects.get(pk=index)
    base = (family := Family(found)).version_on()
    content = {"rulebook": terms["text"], "amends": base.number, "rationale": terms["rationale"]}
    content["backtest"] = trials.compare(family, terms["text"], progress)
    effective_on = date.fromisoformat(terms["effective_on"])
    until = terms["consultation_until"]
    votes_from = date.fromisoformat(until) + timedelta(1) if until else None
    check_day(family := Family.locked(found), effective_on, votes_from)
    if family.version_on() != base:
        raise ConflictError("Another amendment has just taken effect. Start again from the new text.")
    wording = Wording(terms["headline"], content, effective_on, votes_from)
    if editing:
        proposal = proposals.based_on(Proposal.objects.get(pk=editing[0]), editing[1])
        return proposals.revise(actor, proposal, wording, "Edited the amendment.").get_absolute_url()
    return proposals.draft(actor, wording, kind="amendment", key="amendment", **_about(found)).get_absolute_url()


@change()
def adopt(family: Family, proposal: Proposal) -> None:
    """Before its effective day is calculated. Earlier days keep the earlier version."""
    content = proposals.approved_content(proposal)
    root = family.root
    assert proposal.effective_on
    version = RulebookVersion.objects.create(
        index=root,
        number=content["amends"] + 1,
        text=content["rulebook"],
        effective_on=proposal.effective_on,
        proposal=proposal,
    )
    family.forget()
    for part in family.parts.values():
        name = name_for(root, version.rulebook) + (f": {family.rules(part).name}" if part.part else "")
        part.name = name
        part.oversight = oversight_of(version.rulebook)
        part.save(update_fields=["name", "oversight"])
    summary = f"Version {version.number} of the rulebook of {root} is in force from {version.effective_on}"
    record(
        "rulebook.adopted",
        None,
        summary,
        index=root.slug,
        proposal=proposal.pk,
        version=version.number,
        rulebook=digest(version.text),
    )
    proposals.mark_applied(proposal, f"{summary}.")


def review_due_on(index: Index) -> date | None:
    return months_before(index.methodology_reviewed_on, -12) if index.methodology_reviewed_on else None


@change()
def propose_review(actor: User, index: Index, findings: str) -> Proposal:
    check_may_propose(actor, index)
    content = {"findings": findings, "version": Family(index).version_on().number}
    wording = Wording(f"Methodology review {clock.today().year}", content)
    return proposals.open_for_votes(
        actor, proposals.draft(actor, wording, kind="methodology_review", key="methodology", **_about(index))
    )


@change()
def conclude_review(family: Family, proposal: Proposal) -> None:
    root = family.root
    content = proposals.approved_content(proposal)
    root.methodology_reviewed_on = clock.today()
    root.save(update_fields=["methodology_reviewed_on"])
    record(
        "methodology.reviewed",
        None,
        f"Reviewed the methodology of {root}",
        index=root.slug,
        proposal=proposal.pk,
        reason=content["findings"],
    )
    proposals.mark_applied(proposal, f"The next review is due by {review_due_on(root)}.")


def termination(last_day: date, rationale: str, votes_from: date | None) -> Wording:
    return Wording(f"Termination after the close of {last_day}", {"rationale": rationale}, last_day, votes_from)


@change()
def propose_termination(
    actor: User, index: Index, last_day: date, rationale: str, consultation_until: date | None
) -> Proposal:
    check_may_propose(actor, index)
    votes_from = consultation_until + timedelta(1) if consultation_until else None
    check_day(Family.locked(index), last_day, votes_from)
    draft = proposals.draft(
        actor, termination(last_day, rationale, votes_from), kind="termination", key="termination", **_about(index)
    )
    return proposals.open_for_votes(actor, draft)


@change()
def terminate(family: Family, proposal: Proposal) -> None:
    """Once every part has closed its last day."""
    root = family.root
    content = proposals.approved_content(proposal)
    for part in family.parts.values():
        part.status = Index.Status.TERMINATED
        part.ends_on = settled_day(part)
        part.save(update_fields=["status", "ends_on"])
    record(
        "index.terminated",
        None,
        f"Terminated {root} after {root.ends_on}",
        index=root.slug,
        proposal=proposal.pk,
        reason=content["rationale"],
    )
    proposals.mark_applied(proposal, f"The last level is that of {root.ends_on}.")
    slugs = [part.slug for part in family.parts.values()]
    for other in Proposal.objects.filter(index__in=slugs, state__in=IN_PROGRESS).exclude(kind="restatement"):
        proposals.withdraw(None, other, "The index has been terminated.")
