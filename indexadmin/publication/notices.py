"""Notices. Each is issued once, on the day that its rulebook asks, and lifts the confidentiality of what it tells."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from calculations.calendars import Calendar
from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.schedule import Review
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Proposal
from indexadmin.governance.proposals import approved_content
from indexadmin.indices import corrections
from indexadmin.indices.display import text_diff
from indexadmin.indices.family import Family, held_in, settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.indices.rebalances import overtaking, targets
from indexadmin.market.models import ActionVersion, Security
from indexadmin.market.wording import type_name
from indexadmin.publication.coming import coming_actions
from indexadmin.publication.models import Notice

Kind = Notice.Kind
_KINDS = {
    "launch": Kind.LAUNCH,
    "rebalance": Kind.REVIEW,
    "extraordinary_event": Kind.EXTRAORDINARY,
    "amendment": Kind.METHODOLOGY,
    "termination": Kind.TERMINATION,
    "restatement": Kind.CORRECTION,
    "disruption": Kind.DISRUPTION,
}
# An action is announced this many of its security's sessions ahead, or earlier where the rulebook asks.
_USUAL_NOTICE = 3
_WEEKLY_DAYS = 14
_LONGEST_TABLE = 2000


def issue_due(family: Family) -> None:
    for part in family.parts.values():
        issued = set(part.notices.values_list("key", flat=True))
        for notice in (
            *_of_proposals(family, part, issued),
            *_of_disruptions(part),
            *_of_actions(family, part, issued),
        ):
            if notice.key not in issued:
                _issue(part, notice)


def _issue(part: Index, notice: Notice) -> None:
    notice.index = part
    notice.save()
    if notice.proposal_id:
        Proposal.objects.filter(pk=notice.proposal_id, announced_at=None).update(announced_at=notice.issued_at)
    record("notice.issued", None, f"Issued: {notice}", index=part.slug, proposal=notice.proposal_id, notice=notice.pk)
    licensees = User.objects.filter(licences__index=part.root, licences__ended_at=None, roles__contains=["licensee"])
    mail.notify(licensees, f"notice {notice.pk}", str(notice), notice.as_text, notice.get_absolute_url())


def _of_proposals(family: Family, part: Index, issued: set[str]) -> Iterator[Notice]:
    told = {int(key.split()[1]) for key in issued if key.startswith(("decision ", "ended "))}
    settled = {int(key.split()[1]) for key in issued if key.startswith("ended ")}
    candidates = (
        Proposal.objects.filter(index=part.slug, kind__in=_KINDS)
        .exclude(state="draft")
        .exclude(pk__in=told, state="applied")
    )
    for proposal in (
        candidates.exclude(pk__in=settled)
        .exclude(state__in=("rejected", "withdrawn"), announced_at=None)
        .order_by("pk")
    ):
        if proposal.state in ("rejected", "withdrawn"):
            body = (
                f"“{proposal.title}”, which was announced earlier, has been {proposal.state} and will not take effect."
            )
            yield Notice(
                key=f"ended {proposal.pk}",
                kind=_KINDS[proposal.kind],
                title=f"Not going ahead: {proposal.title}",
                body=body,
                proposal=proposal,
            )
        elif proposal.state == "open":
            if proposal.votes_from:
                yield _consultation(part, proposal)
        elif proposal.pk not in told and _is_due(family, part, proposal):
            yield _decision(part, proposal)


def _is_due(family: Family, part: Index, proposal: Proposal) -> bool:
    if proposal.state == "applied" or proposal.effective_on is None:
        return proposal.state == "applied"
    lead = family.rules(part).operations.announce_days
    return proposal.kind != "rebalance" or family.calendar(part).shift(proposal.effective_on, -lead) <= clock.today()


def _rule_changes(part: Index, content: dict[str, Any]) -> list[list[str]]:
    if "amends" not in content:
        return []
    diff = text_diff(part.versions.get(number=content["amends"]).text, content["rulebook"])
    return [
        ["Change", "Line of the rulebook"],
        *([kind.capitalize(), line[1:]] for kind, line in diff if kind in ("added", "removed")),
    ]


def _consultation(part: Index, proposal: Proposal) -> Notice:
    assert proposal.votes_from
    body = (
        f"{proposal.content['rationale']}\n\nThis is proposed with "
        f"effect from {proposal.effective_on}, and not yet decided. "
        f"Responses are welcome until {proposal.votes_from - timedelta(1)}."
    )
    table = _rule_changes(part, proposal.content)
    return Notice(
        key=f"consultation {proposal.current_id}",
        kind=Kind.CONSULTATION,
        title=f"Consultation: {proposal.title}",
        body=body,
        table=table,
        proposal=proposal,
    )


def _replaced(part: Index, content: dict[str, Any]) -> dict[str, Any]:
    """The members that licensees know it to replace. The committee may have seen it against an undecided one."""
    review = Review.from_json(content["review"])
    if first := overtaking(part, review, (Proposal.State.APPROVED,)):
        return first[1]
    held = held_in(Close.objects.on(part, review.selection).state) if "current_from" in content else content["current"]
    return dict.fromkeys(held)


def _decision(part: Index, proposal: Proposal) -> Notice:
    # The committee's reasons for overriding or choosing stay in its record.
    content: dict[str, Any] = approved_content(proposal) | {"overrides": [], "questions": []}
    if content.get("plan"):
        content["current"] = _replaced(part, content)
    if proposal.kind == "extraordinary_event":
        content["reason"] = ""
    sentences = kind_of(proposal).summary(content)
    if proposal.kind == "restatement":
        measure = f"{corrections.MEASURES[content['measure']]}."
        sentences = [proposal.outcome_note if one == measure else one for one in sentences]
    table = _rule_changes(part, content)
    if proposal.effective_on:
        when = "after the close of" if "plan" in content or proposal.kind == "termination" else "at the open of"
        sentences.append(f"This takes effect {when} {proposal.effective_on}.")
    if content.get("plan"):
        after = targets(content)
        before = content["current"]
        names = Security.named({*after, *before})
        table = [["Security", "Id", "Change", "Weight" if content["plan"]["weights"] else "Indicative weight"]]
        for code in sorted(
            names, key=lambda code: (code in before and code in after, code not in after, str(names[code]))
        ):
            change = "Stays" if code in before and code in after else "Added" if code in after else "Removed"
            table.append([str(names[code]), code, change, f"{weight:.4%}" if (weight := after.get(code)) else ""])
    elif content.get("measure") == "restate":
        restated = (
            Close.objects.filter(run__proposal=proposal, restates__isnull=False)
            .select_related("index", "restates")
            .defer("text", "restates__text")
        )
        table = [["Index", "Day", "Variant", "Published before", "Restated"]]
        for close in restated.prefetch_related("levels", "restates__levels").order_by("index", "date")[:_LONGEST_TABLE]:
            first = {level.variant: level.level for level in close.restates.levels.all()} if close.restates else {}
            table += [
                [close.index.name, str(close.date), one.variant, f"{first[one.variant]:f}", f"{one.level:f}"]
                for one in close.levels.all()
            ]
    title = proposal.title.removesuffix(": a question for the committee")
    return Notice(
        key=f"decision {proposal.pk}",
        kind=_KINDS[proposal.kind],
        title=title,
        body="\n\n".join(sentences),
        table=table,
        proposal=proposal,
    )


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
    coming = coming_actions(part, 2 * sessions + 2 * _WEEKLY_DAYS)
    names = Security.named(one.security for one in coming)
    recent = part.notices.filter(kind=Kind.ACTIONS, issued_at__date__gte=today - timedelta(2 * sessions + 60))
    told = {version for versions in recent.values_list("versions", flat=True) for version in versions}
    told_of = set(ActionVersion.objects.filter(pk__in=told).values_list("action", flat=True))

    def notice_day(action: ActionVersion) -> date:
        with suppress(CalculationError):
            return Calendar.of(names[action.security].exchange, family.closures).shift(action.ex_date, -sessions)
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
