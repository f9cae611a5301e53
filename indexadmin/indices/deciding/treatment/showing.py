from dataclasses import replace

from django.db.models import Q

from indexadmin.core import formats
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.deciding.treatment.operations import ChooseTreatment
from indexadmin.indices.deciding.treatment.options import ONE_DAY_ONLY
from indexadmin.indices.deciding.treatment.unavailable import unavailable
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index
from indexadmin.market.models import Security
from indexadmin.market.models.actions import NOTIFICATIONS

label = "Extraordinary event"
judgements = ~Q(current__text__contains='"is_default":true')


def _how_held(content: Treatment) -> str:
    """While no treatment is approved."""
    if content.held_at_close:
        return f"at its close of {content.held_from}, even if it trades on"
    if content.held_price:
        return (
            f"from {content.held_from} at {formats.shown(content.held_price, 'figure')}, its price on the event's day"
        )
    return f"at its last price from {content.held_from}"


def consequences(proposal: Proposal, content: Treatment) -> Consequences:
    name, own = Security.label(content.event.security), content.options[0].label
    if content.held_from:
        otherwise = f"Until the next composition, {name} is held {_how_held(content)}."
    elif content.event.type in NOTIFICATIONS:
        otherwise = f"{name} stays in the index, at market prices."
    elif content.event.type in ONE_DAY_ONLY or not proposal.proposer_id:
        otherwise = f"The event still happens, and the rulebook's default applies: {own[0].lower()}{own[1:]}."
    else:
        otherwise = f"{name} stays in the index as it is."
    return Consequences(f"{content.summary()[1]} This is done at the open of {proposal.effective_on}.", otherwise)


def page(shown: Shown[Treatment]) -> dict[str, object]:
    content = shown.content
    named = Security.named({content.event.security}.union(*(option.weights or () for option in content.options)))
    may_choose = shown.is_current and ChooseTreatment.refusal(shown.request.user, shown.proposal) is None
    options = [
        {
            **vars(one),
            "label": one.label,
            "held_too": [Security.label(code) for code in one.also],
            "chosen": one.treatment == content.choice.treatment,
            "is_default": one is content.options[0],
            "weights": [(named[code], *pair) for code, pair in (one.weights or {}).items()],
            "link": may_choose
            and f"{ChooseTreatment.address(shown.proposal)}?treatment={one.treatment}&other={one.other}",
        }
        for one in content.options
    ]
    ranked = content.successors
    columns = [
        Column("Rank", lambda one: ranked.index(one) + 1, "count"),
        *security_columns(one.security for one in ranked),
        Column("Market cap", "size", "amount"),
        Column("Basis", "basis", "prose"),
    ]
    successors = Table("Eligible successors", columns, ranked) if ranked else None
    part = index_of(shown.proposal)
    lacking = unavailable(Family(part).rules(part, content.priced_on), content)
    return {
        "security": named[content.event.security],
        "options": options,
        "lacking": lacking,
        "successors": successors,
        "held": _how_held(content),
    }


def _notice(part: Index, proposal: Proposal, content: Treatment) -> Announcement:
    """The committee's reasons for choosing stay in its record."""
    weights = content.chosen.weights or {}
    codes = list(dict.fromkeys(filter(None, (content.event.security, content.counterpart))))
    names = Security.named(codes)
    rows = [[str(names[code]), code, f"{weights[code][1] or 0:.4%}" if code in weights else ""] for code in codes]
    table = [["Security", "Id", "Indicative weight after"], *rows]
    return Announcement(replace(content, reason="", questions=()).summary(), table)


notices = Notices("extraordinary", _notice)
