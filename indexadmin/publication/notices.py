"""Notices. Each is issued once, on the day that its rulebook asks, and lifts the confidentiality of what it tells."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from calculations.errors import CalculationError
from calculations.figures import counted
from indexadmin.accounts.models import Firm, User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.governance.models import Proposal
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.kind import Announcement, Notices, kind_of
from indexadmin.indices.deciding.registry import KINDS
from indexadmin.indices.deciding.rescission.content import Rescission
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import ActionVersion, Security
from indexadmin.market.wording import type_name
from indexadmin.publication import adjustments, maintenance, positions, selection_days
from indexadmin.publication.coming import coming_actions
from indexadmin.publication.models import Notice
from indexadmin.publication.pushing import dispatching

Kind = Notice.Kind
# An action is announced this many of its security's sessions ahead, or earlier where the rulebook asks.
_USUAL_NOTICE = 3
_WEEKLY_DAYS = 14


def issue_due(family: Family) -> None:
    for part in family.parts.values():
        issued = set(part.notices.values_list("key", flat=True))
        for notice in (
            *_of_proposals(family, part, issued),
            *selection_days.notices(family, part),
            *_of_disruptions(part),
            *_of_actions(family, part, issued),
            *maintenance.of_coming_lists(family, part),
            *adjustments.notices(family, part),
        ):
            if notice.key not in issued:
                adjustments.add_standing_figures(family, part, notice)
                notice.table = positions.identified(notice.table)
                _issue(part, notice)


def _issue(part: Index, notice: Notice) -> None:
    notice.index, notice.firm = part, Firm.current()
    notice.save()
    dispatching.offer(notice)
    if notice.proposal_id:
        Proposal.objects.filter(pk=notice.proposal_id, announced_at=None).update(announced_at=notice.issued_at)
    record("notice.issued", None, f"Issued: {notice}", index=part.slug, proposal=notice.proposal_id, notice=notice.pk)
    licensees = User.objects.filter(licences__index=part.root, licences__ended_at=None, roles__contains=["licensee"])
    mail.notify(licensees, f"notice {notice.pk}", str(notice), notice.as_text, notice.get_absolute_url())


def _of_proposals(family: Family, part: Index, issued: set[str]) -> Iterator[Notice]:
    told = {int(key.split()[1]) for key in issued if key.startswith(("decision ", "ended "))}
    settled = {int(key.split()[1]) for key in issued if key.startswith("ended ")}
    announced = [kind.content.kind for kind in KINDS if isinstance(kind.notices, Notices)]
    candidates = (
        Proposal.objects.filter(index=part.slug, kind__in=announced)
        .exclude(state="draft")
        .exclude(pk__in=told, state="applied")
        .exclude(pk__in=settled)
        .exclude(state__in=("rejected", "withdrawn"), announced_at=None)
    )
    for proposal in candidates.order_by("pk"):
        kind = kind_of(proposal)
        if not isinstance(notices := kind.notices, Notices):
            continue
        if proposal.state in ("rejected", "withdrawn"):
            fate = "rescinded" if Rescission.has_ended(proposal) else proposal.state
            end = f"“{proposal.title}”, which was announced earlier, has been {fate} and will not take effect."
            end += " It is before the committee again, and any new decision will be announced." * bool(
                proposal.follower
            )
            told_of = Announcement([end], title=f"Not going ahead: {proposal.title}")
            yield _notice(proposal, f"ended {proposal.pk}", notices.heading, told_of)
        elif proposal.state == "open":
            if proposal.votes_from and notices.of_consultation:
                invitation = (
                    f"This is proposed with effect from {proposal.effective_on}, and not yet decided. "
                    f"Responses are welcome until {proposal.votes_from - timedelta(1)}."
                )
                told_of = notices.of_consultation(part, proposal, kind.content.of(proposal))
                told_of = replace(told_of, title=f"Consultation: {proposal.title}")
                yield _notice(proposal, f"consultation {proposal.current_id}", Kind.CONSULTATION, told_of, invitation)
        elif proposal.pk not in told and _is_due(family, part, proposal, notices):
            moment = "after the close of" if kind.moment.is_after_the_close else "at the open of"
            when = [f"This takes effect {moment} {proposal.effective_on}."] if proposal.effective_on else []
            told_of = notices.of_decision(part, proposal, approved_content(proposal, kind.content))
            yield _notice(proposal, f"decision {proposal.pk}", notices.heading, told_of, *when)


def _is_due(family: Family, part: Index, proposal: Proposal, notices: Notices) -> bool:
    if proposal.state == "applied" or proposal.effective_on is None:
        return proposal.state == "applied"
    if notices.follows:
        earlier = Proposal.objects.filter(
            index=part.slug, state="approved", announced_at=None, effective_on__lte=proposal.effective_on
        )
        for other in earlier:
            if (
                isinstance(its := kind_of(other).notices, Notices)
                and its.waits
                and not _is_due(family, part, other, its)
            ):
                return False
    operations = family.rules(part).operations
    if not notices.waits or operations.announce_on_selection_day:  # a review is approved on that day at the earliest
        return True
    return family.calendar(part).shift(proposal.effective_on, -operations.announce_days) <= clock.today()


def _notice(proposal: Proposal, key: str, kind: str, told: Announcement, *ending: str) -> Notice:
    title, body = told.title or proposal.title, "\n\n".join([*told.sentences, *ending])
    return Notice(key=key, kind=kind, title=title, body=body, table=list(told.table), proposal=proposal)


def _of_disruptions(part: Index) -> Iterator[Notice]:
    """On the first day of one, and on the first day after."""
    recent = part.closes.filter(
        status__in=(Close.Status.PUBLISHED, Close.Status.WITHHELD), date__gte=settled_day(part) - timedelta(70)
    )
    days = list(recent.order_by("date", "-pk").distinct("date").values_list("date", "flag", "status"))
    for (_, before, _), (day, flag, status) in pairwise(days):
        if flag and not before:
            consequence = (
                "No level is published while it lasts."
                if status == Close.Status.WITHHELD
                else "Levels are published, and flagged."
            )
            yield Notice(
                key=f"disrupted {day}",
                kind=Kind.DISRUPTION,
                title=f"Disruption from {day}",
                body=f"{flag} {consequence}",
            )
        elif before and not flag:
            yield Notice(
                key=f"resumed {day}",
                kind=Kind.DISRUPTION,
                title="The disruption has ended",
                body=f"From {day} the index is calculated as usual.",
            )


def _of_actions(family: Family, part: Index, issued: set[str]) -> Iterator[Notice]:
    rules = family.rules(part)
    today = clock.today()
    if not rules.holds_stocks or part.status != Index.Status.LIVE:
        return
    sessions = max(_USUAL_NOTICE, rules.operations.action_notice_days + 1)
    coming = coming_actions(family, part, 2 * sessions + 2 * _WEEKLY_DAYS)
    names = Security.named(one.security for one in coming)
    recent = part.notices.filter(kind=Kind.ACTIONS, issued_at__date__gte=today - timedelta(2 * sessions + 60))
    told = {version for versions in recent.values_list("versions", flat=True) for version in versions}
    told_of = set(ActionVersion.objects.filter(pk__in=told).values_list("action", flat=True))

    def notice_day(action: ActionVersion) -> date:
        with suppress(CalculationError):
            return family.calendars.of_listing(names[action.security].exchange).shift(action.ex_date, -sessions)
        return date.min

    def table(actions: list[ActionVersion]) -> list[list[str]]:
        rows = (
            [
                str(one.ex_date),
                str(names[one.security]),
                one.security,
                type_name(one.type),
                "Cancelled" if one.cancelled else one.in_names,
            ]
            for one in actions
        )
        return [["Ex-date", "Security", "Id", "Action", "Terms"], *rows]

    news = [
        one
        for one in coming
        if one.pk not in told and (one.action_id in told_of or (not one.cancelled and notice_day(one) <= today))
    ]
    if news:
        key = f"actions {news[0].pk}"
        body = "These actions of members go ex shortly. Terms are in each security's currency unless another is named."
        yield Notice(
            key=key,
            kind=Kind.ACTIONS,
            title=f"{counted(len(news), 'coming corporate action')}",
            body=body,
            table=table(news),
            versions=[one.pk for one in news],
        )
    monday = today - timedelta(today.weekday())
    if rules.operations.weekly_action_notice and f"week {monday}" not in issued:
        ahead = [one for one in coming if not one.cancelled and one.ex_date <= today + timedelta(_WEEKLY_DAYS)]
        body = f"{counted(len(ahead), 'confirmed action')} of members in the next {_WEEKLY_DAYS} days."
        yield Notice(
            key=f"week {monday}",
            kind=Kind.ACTIONS,
            title=f"Corporate actions, week of {monday}",
            body=body,
            table=table(ahead) if ahead else [],
        )
