import re
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.operations import offers, options
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.governance import discussion, minutes
from indexadmin.governance.ballot import ballot
from indexadmin.governance.kinds import KINDS, Shown, Wording, kind_of
from indexadmin.governance.models import Attachment, Conflict, Decision, Proposal, Revision, Vote
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED
from indexadmin.governance.operations import proposals as operations
from indexadmin.governance.silence import silence_of
from indexadmin.governance.tally import tally
from indexadmin.market import sources
from indexadmin.market.identifiers import named


def proposal_table(
    title: str, proposals: QuerySet[Proposal], empty: str, *, with_index: bool = True, per_page: int = 50
) -> Table:
    columns = [
        Column("No.", "pk", minor=True),
        *([Column("Index", "index_name", "name")] if with_index else []),
        Column("Proposal", "title", "prose", link="get_absolute_url"),
        Column("Kind", lambda proposal: kind_of(proposal).label, minor=True),
        Column("Proposed by", lambda proposal: proposal.proposer or "System", minor=True),
        Column("Effective", "effective_on", "date", minor=True),
        Column("Status", "status", "status"),
    ]
    return Table(title, columns, proposals.select_related("proposer"), empty, per_page)


class ProposalFilters(Filters):
    lookups = {"q": ("title__icontains", "index_name__icontains"), "state": "state", "kind": "kind", "index": "index"}

    q = forms.CharField(label="Search")
    state = forms.ChoiceField(label="Status", choices=Proposal.State.choices)
    kind = forms.ChoiceField(choices=lambda: list({kind.content.kind: kind.label for kind in KINDS}.items()))
    index = forms.CharField(widget=forms.HiddenInput)

    def condition(self, name: str, value: Any) -> Q:
        if name == "q":
            return super().condition(name, value) | Proposal.about(index_name__icontains=value)
        return Proposal.about(index=value) if name == "index" else super().condition(name, value)


@allow(STAFF)
def proposals(request: Request) -> HttpResponseBase:
    filters = ProposalFilters(request.GET)
    found = filters.apply(Proposal.objects.listed_for(request.user)).order_by("-pk")
    table = proposal_table(
        "Proposals", found, "No proposal matches. They start from an index's page, or from its schedule."
    )
    return list_page(request, "Proposals", "proposals", filters=filters, proposals=table)


def _linked(note: str) -> str:
    """With a link for each proposal that it names."""
    parts = re.split(r"([Pp]roposal no\. )([0-9]{1,9})\b", note)
    links = (
        (reverse("proposal", args=[pk]), words, pk, rest)
        for words, pk, rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    )
    return format_html("{}{}", parts[0], format_html_join("", '<a href="{}">{}{}</a>{}', links))


def _story(proposal: Proposal) -> list[dict[str, Any]]:
    """All that happened, oldest first."""

    def entry(at: Any, who: Any, what: str, text: str = "", **more: Any) -> dict[str, Any]:
        return {"at": at, "who": who or "The system", "what": what, "text": text, **more}

    story = [
        entry(one.made_at, one.author, "drafted" if one.number == 1 else "made", one.note, revision=one)
        for one in proposal.revisions.select_related("author").defer("text")
    ]
    for vote in (
        Vote.objects.filter(revision__proposal=proposal).select_related("voter", "revision").defer("revision__text")
    ):
        what = f"voted to {vote.choice} on revision {vote.revision.number}"
        story.append(entry(vote.cast_at, vote.voter, what, vote.comment, void=vote.revision_id != proposal.current_id))
    story += [
        entry(one.made_at, one.person, "recused themselves", one.reason)
        for one in proposal.recusals.select_related("person")
    ]
    for comment in proposal.comments.select_related("person"):
        what = f"recorded the response of {comment.respondent}" if comment.respondent else "commented"
        story.append(entry(comment.made_at, comment.person, what, comment.text))
    story += [
        entry(one.made_at, one.person, "attached", attachment=one)
        for one in proposal.attachments.select_related("person")
    ]
    return sorted(story, key=lambda one: one["at"])


@allow(STAFF)
def proposal(request: Request, pk: int) -> HttpResponseBase:
    me = request.user
    found = get_object_or_404(Proposal.objects.visible_to(me).select_related("committee", "current"), pk=pk)
    kind = kind_of(found)
    revision = found.revision
    asked = request.GET.get("revision", "")
    if asked:
        if not (asked.isascii() and asked.isdigit()):
            raise Http404
        revision = get_object_or_404(Revision, proposal=found, number=asked)
    discussion.note_view(me, found)
    is_current = revision == found.revision
    barred = operations.CastVote.refusal(me, found)
    wording = Wording.of(found, revision)
    touches = Q(security="") | Q(security__in=wording.content.securities())
    edits = [one for one in kind.operations if issubclass(one, operations.Edit)]
    sequels = dict.fromkeys(
        one for any_kind in KINDS for one in any_kind.operations if issubclass(one, operations.Sequel)
    )
    general = (
        operations.Recuse,
        operations.Attach,
        operations.RecordResponse,
        operations.Reconvene,
        operations.Withdraw,
    )
    standing = tally(found)
    may_edit = is_current and operations.Attach.refusal(me, found) is None
    context = {
        "title": wording.title,
        "section": "proposals",
        "proposal": found,
        "kind": kind,
        "revision": revision,
        "wording": wording,
        "content": wording.content,
        "is_current": is_current,
        "parameters": ("revision", "fund"),
        "tally": standing,
        "ballot": ballot(found, standing, me) if is_current and found.state in UNDECIDED else [],
        "unavailable": options(me, found, *edits)["unavailable"] if may_edit else [],
        "silence": silence_of(found),
        "decision": Decision.objects.filter(proposal=found).first(),
        "vote": operations.CastVote.bound(me, found) if barred is None and is_current else None,
        "barred": barred,
        "comment": operations.AddComment.bound(me, found) if operations.AddComment.refusal(me, found) is None else None,
        "opening": offers(me, found, operations.OpenForVotes),
        "offers": offers(me, found, *edits, *sequels, *general) if is_current else [],
        "conflicts": named(
            Conflict.objects.filter(touches, person__in=found.voters.all(), ended_at=None)
        ).select_related("person"),
        "story": _story(found),
        "outcome_note": _linked(found.outcome_note),
        "revision_note": _linked(revision.note),
        "joint": Proposal.objects.visible_to(me).filter(pk=found.part_of_id).first() if found.part_of_id else None,
        "follower": found.follower if found.state not in IN_PROGRESS else None,
        "rescission": Proposal.objects.filter(index=found.index, key=found.key_of_its_rescission)
        .exclude(state__in=("rejected", "withdrawn"))
        .first(),
    }
    body = kind.page(Shown(request, found, wording.content, is_current))
    return page(request, "governance/proposal.html", context | body)


@allow(STAFF)
def decision_minutes(request: Request, pk: int) -> HttpResponseBase:
    decision = get_object_or_404(Decision, proposal__in=Proposal.objects.visible_to(request.user), proposal=pk)
    discussion.note_view(request.user, decision.proposal)
    return download(minutes.of_decision(decision), f"decision-{pk}.pdf", "application/pdf")


@allow(STAFF)
def attachment(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Attachment, proposal__in=Proposal.objects.visible_to(request.user), pk=pk)
    discussion.note_view(request.user, found.proposal)
    return download(sources.open_source(found.sha256), found.name)
