"""Checks that several kinds share."""

from datetime import date, timedelta

from calculations import Rulebook
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.refusals import ConflictError, InapplicableError, RefusalError
from indexadmin.governance import proposals
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index


def check_may_change_the_rules(actor: User, index: Index) -> None:
    proposals.check_may_propose(actor, index.committee, index.oversight)
    if index.status != Index.Status.LIVE or index.parent_id:
        raise InapplicableError("This is only for a live index, and not for one of its baskets.")


def check_holds_stocks(part: Index) -> Rulebook:
    """For what is done to the members of a live index. Gives its rules."""
    if part.status != Index.Status.LIVE:
        raise InapplicableError("This is only for a live index.")
    rules = Family(part).rules(part)
    if part.is_currency or not rules.holds_stocks:
        if not part.parent_id and rules.baskets:
            raise ConflictError("This index holds no stocks of its own. That is done in a basket, on its page.")
        raise InapplicableError("This index holds no stocks of its own.")
    return rules


def is_blocked(family: Family) -> bool:
    return any(part.is_blocked for part in family.parts.values())


def check_effective_day(family: Family, part: Index, day: date, *, at_the_open: bool) -> None:
    """Nothing is backdated: the day must be a calculation day that the index has not gone past.

    A blocked index may never reach today, so for that one the day may be past.
    """
    earliest = settled_day(part) + timedelta(at_the_open)
    earliest = earliest if is_blocked(family) else max(earliest, clock.today())
    if day < earliest or not family.calendar(part).is_open(day):
        raise RefusalError(
            f"The effective day must be a calculation day, {family.calendar(part).on_or_after(earliest)} or later."
        )


def check_day_of_every_basket(family: Family, effective_on: date, votes_from: date | None) -> None:
    for part in family.parts.values():
        check_effective_day(family, part, effective_on, at_the_open=True)
    if votes_from and not votes_from <= effective_on:
        raise RefusalError("The consultation must end before the effective day.")
