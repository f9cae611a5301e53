"""Making an index, and the settings that need no decision."""

from collections.abc import Collection
from typing import Any

from django.dispatch import Signal

from calculations.archive.inputs import ALWAYS
from calculations.evidence.hashing import digest
from calculations.market import IN_POOL
from calculations.rulebook import Rulebook, parse_rulebook
from calculations.rulebook.schema import is_currency
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.audit.models import Event
from indexadmin.core import clock, locks
from indexadmin.core.access import ADMINISTRATORS, CALCULATORS, Role, has_role, require
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError, InapplicableError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance.models import Committee, Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.governance.proposals import check_leaves_a_voter, check_may_propose
from indexadmin.indices.ledger.classes import Entry
from indexadmin.indices.ledger.family import Family, lock_index
from indexadmin.indices.models import Index, Licence, PoolEntry

licence_granted = Signal()  # with `licence`, within the change that grants it


def oversight_of(rulebook: Rulebook, index: Index) -> Committee | None:
    """A rulebook that goes on using a name means the same committee, whatever that is called by now."""
    name = rulebook.committee.oversight
    if name and index.oversight and name == Family(index).rulebook().committee.oversight:
        return index.oversight
    found = Committee.objects.filter(name=name).first() or _formerly_called(name) if name else None
    if name and not found and not rulebook.committee.oversight_optional:
        raise RefusalError(f"The rulebook names an oversight committee, {name!r}, but no committee has that name.")
    return found


def _formerly_called(name: str) -> Committee | None:
    logged = (one.details for one in Event.objects.filter(action="committee.changed").order_by("sequence"))
    now = None
    for before, after in ((one["before"]["name"], one["after"]["name"]) for one in logged):
        now = after if before in (name, now) and before != after else now
    return Committee.objects.filter(name=now).first()


def writers_of(index: Index) -> set[str]:
    """The usernames of all who have written or edited its draft rulebook."""
    logged = Event.objects.filter(index=index.slug, action__in=("index.created", "index.changed"))
    return {one.actor for one in logged if one.actor and "rulebook" in one.details}


def name_for(index: Index, rulebook: Rulebook) -> str:
    """The rulebook's, with the short name where another index bears it already."""
    taken = Index.objects.filter(name=rulebook.name).exclude(slug=index.slug).exists()
    return f"{rulebook.name} ({index.slug})" if taken else rulebook.name


def basket_slug(index: Index, part: str) -> str:
    """With two hyphens, which no index's own slug has."""
    return f"{index.slug}--{part}"


def part_name(index_name: str, part: str, rules: Rulebook) -> str:
    return f"{index_name} in {part}" if is_currency(part) else f"{index_name}: {rules.name}" if part else index_name


def add_part(root: Index, part: str, rules: Rulebook) -> Index:
    """A basket or another currency of a live index, as yet with no close."""
    settings = ("committee", "oversight", "sign_off", "is_public", "open_pool")
    shared = {
        name: getattr(root, name)
        for name in (*settings, "status", "launched_on", "approved_on", "judged_at", "seen_batch")
    }
    names = {"slug": basket_slug(root, part), "name": part_name(root.name, part, rules), "currency": rules.currency}
    return Index.objects.create(parent=root, part=part, **names, **shared)


@change()
def create_index(
    actor: User,
    slug: str,
    committee: Committee,
    text: str,
    candidates: Collection[str] = (),
    classes: Collection[Entry] = (),
) -> Index:
    """With no candidates, every security is one. They and their classes are approved with the launch.

    A class holds throughout a back-tested history, where research doesn't give another, and anew from its own day.
    """
    check_may_propose(actor, committee)
    rulebook = parse_rulebook(text)
    locks.lock("index names")
    if "--" in slug:
        raise RefusalError("A short name can't have two hyphens in a row.")
    if slug == "new" or Index.objects.filter(slug=slug).exists():
        raise ConflictError(f"The short name {slug!r} is taken. Choose another.")
    index = Index(slug=slug, committee=committee, open_pool=not candidates)
    _take_draft(index, text, rulebook)
    PoolEntry.objects.bulk_create(
        PoolEntry(index=index, security=code, field=IN_POOL, value="true", date=ALWAYS) for code in sorted(candidates)
    )
    judged = PoolEntry.objects.bulk_create(
        PoolEntry(
            index=index, security=one.security, field=one.field, value=one.value, rationale=one.rationale, date=day
        )
        for one in classes
        for day in (ALWAYS, one.since)
    )
    logged = [[one.security, one.field, one.value, str(one.date)] for one in judged]
    given: dict[str, Any] = {"rulebook": digest(text), "candidates": sorted(candidates), "classes": logged}
    record("index.created", actor, f"Created {index}", index=slug, **given)
    return index


def _take_draft(index: Index, text: str, rulebook: Rulebook) -> None:
    if any(len(name) > 50 for name in rulebook.baskets):
        raise RefusalError("A basket's name may have at most 50 characters.")
    index.oversight = oversight_of(rulebook, index)
    index.draft_text = text
    index.name = name_for(index, rulebook)
    index.currency = rulebook.currency
    index.save()
    if rulebook.taken_over:
        enqueue("indices.run_parallel", index.pk)


def check_is_draft(actor: User, index: Index) -> None:
    check_may_propose(actor, index.committee)
    if index.status != Index.Status.DRAFT:
        raise InapplicableError("This index has been launched. Its rules now change by amendment.")
    if launch := Proposal.objects.filter(index=index.slug, kind="launch", state__in=IN_PROGRESS).first():
        raise ConflictError(f"Its launch is before the committee as proposal no. {launch.pk}.")


@change()
def save_draft(actor: User, index: Index, text: str, based_on: str) -> Index:
    """`based_on` is the hash of the text that the editor started from."""
    lock_index(index)
    index.refresh_from_db()
    check_is_draft(actor, index)
    if text != index.draft_text:
        if based_on != digest(index.draft_text):
            raise ConflictError(
                "Someone else has saved this rulebook since you opened it. Copy your text, and open it again."
            )
        check_leaves_a_voter(actor, index.committee, writers_of(index))
        _take_draft(index, text, parse_rulebook(text))
        record("index.changed", actor, f"Edited the draft rulebook of {index}", index=index.slug, rulebook=digest(text))
    return index


@change()
def change_settings(actor: User, index: Index, **settings: Any) -> Index:
    require(actor, CALCULATORS)
    lock_index(index)
    index.refresh_from_db()
    before = {name: getattr(index, name) for name in settings}
    if before != settings:
        Index.objects.filter(pk=index.pk).update(**settings)
        index.baskets.update(**{name: value for name, value in settings.items() if name != "identifiers"})
        record(
            "index.changed", actor, f"Changed the settings of {index}", index=index.slug, before=before, after=settings
        )
    return index


@change()
def grant_licence(actor: User, index: Index, licensee: User) -> Licence:
    require(actor, ADMINISTRATORS)
    if not has_role(licensee, frozenset({Role.LICENSEE})):
        raise RefusalError(f"{licensee} doesn't have the role of licensee.")
    licence, is_new = Licence.objects.get_or_create(index=index.root, licensee=licensee, ended_at=None)
    if is_new:
        record("licence.granted", actor, f"Licensed {licence}", index=index.root.slug)
        licence_granted.send(Licence, licence=licence)
    return licence


@change()
def end_licence(actor: User, licence: Licence) -> Licence:
    require(actor, ADMINISTRATORS)
    if Licence.objects.filter(pk=licence.pk, ended_at=None).update(ended_at=clock.now()):
        record("licence.ended", actor, f"Ended the licence of {licence}", index=licence.index.slug)
    return licence
