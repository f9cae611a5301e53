"""Making an evidence pack: what a replay needs, what people were told, and the audit chain that vouches for both."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.db.models import F, Q

from calculations.archive.inputs import STORED
from calculations.evidence import chain
from calculations.evidence.checking import Evidence, Record
from calculations.evidence.packs import SEALING, Listings, write_pack
from indexadmin.accounts.models import User
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.audit.seals.checking import changed_rows
from indexadmin.core import clock, jobs
from indexadmin.governance.models import Decision, Meeting, Proposal, Revision, Vote
from indexadmin.indices.models import Close, Composition, Index, Level, PoolEntry, RulebookVersion, Run
from indexadmin.indices.models.runs import former, with_hindsight
from indexadmin.market import sources
from indexadmin.market.models import Batch
from indexadmin.oversight.gathering import gather
from indexadmin.oversight.models import Pack
from indexadmin.publication.models import Notice

_SHARED = ("data", "corporate actions", "levels")  # kinds of event that bear on any index, where they name none


@jobs.job
def make_pack(actor: User, progress: jobs.Progress, index: int, since: str, until: str) -> str:
    root = Index.objects.get(pk=index)
    pack = Pack(index=root, since=date.fromisoformat(since), until=date.fromisoformat(until), made_by=actor)
    evidence = gather(root, pack.since, pack.until)
    progress(0.5)
    contents = _Contents(pack, evidence)
    about = {"name": root.name, "made_at": clock.now().isoformat(), "made_by": actor.username}

    def seal(hashes: Mapping[str, str]) -> Iterator[Record]:
        summary = f"Sealed the contents of the evidence pack {pack}"
        first = Event.objects.filter(index__in=contents.slugs).earliest("sequence").sequence
        last = log.record_at_once(SEALING, actor, summary, root.slug, files=hashes, first_event=first)
        return _stretch_of_chain(contents.slugs, {one.id for one in evidence.proposals}, first, last)

    with tempfile.TemporaryFile() as file:
        # A pack's own seal mustn't vouch for a record that had been changed before.
        write_pack(file, evidence, contents.listings(), about | {"differences": contents.differences()}, seal)
        pack.sha256 = sources.keep(file)
    pack.save()
    log.record("pack.made", actor, f"Made the evidence pack {pack}", index=root.slug, sha256=pack.sha256)
    return pack.get_absolute_url()


class _Contents:
    def __init__(self, pack: Pack, evidence: Evidence) -> None:
        self._root = pack.index
        self._parts = Index.objects.filter(Q(pk=pack.index_id) | Q(parent=pack.index))
        self.slugs = list(self._parts.values_list("slug", flat=True))
        self._proposals = Proposal.objects.filter(Proposal.about(index__in=self.slugs))
        self._closes = Close.objects.filter(index__in=self._parts, date__lte=pack.until)
        self._published = self._closes.filter(status=Close.Status.PUBLISHED, date__gte=pack.since)
        self._compositions = Composition.objects.filter(close__in=self._closes)
        self._notices = Notice.objects.filter(index__in=self._parts)
        # Those of a meeting that had another index on its agenda would give that one's business away.
        minuted = Meeting.objects.filter(agenda__in=self._proposals).exclude(minutes_text="")
        self._meetings = minuted.exclude(agenda__in=Proposal.objects.exclude(index__in=self.slugs)).distinct()
        used = {number for kind in STORED for number in evidence.inputs[kind]["batch"].unique()}
        self._batches = Batch.objects.filter(number__in=used)

    def differences(self) -> list[str]:
        selections = [
            *(self._parts, self._proposals, self._closes, self._compositions),
            *(self._notices, self._meetings, self._batches),
            Level.objects.filter(close__in=self._published),
            Vote.objects.filter(revision__proposal__in=self._proposals),
            *(model._default_manager.filter(proposal__in=self._proposals) for model in (Revision, Decision)),
            *(model._default_manager.filter(index=self._root) for model in (Run, RulebookVersion, PoolEntry)),
        ]
        return list(changed_rows(selections))

    def listings(self) -> Listings:
        batch = ("number", "kind", "source", "sha256", "rows", "rows_digest", "reason", "stored_at")
        notice = ("id", "kind", "title", "body", "table", "proposal", "issued_at")
        meetings = self._meetings.order_by("pk").values_list("day", "place", "minutes_text")
        return {
            "inputs/batches.jsonl": self._batches.order_by("number").values(*batch),
            "records/closes.jsonl": self._closes_with_levels(),
            "records/compositions.jsonl": self._weights(),
            "records/notices.jsonl": self._notices.order_by("pk").values(*notice),
            "records/minutes.jsonl": [{"day": day, "place": place, "text": text} for day, place, text in meetings],
        }

    def _closes_with_levels(self) -> Iterator[Record]:
        told = ("id", "date", "flag", "findings", "reason", "restates", "published_at")
        closes: list[Any] = list(
            self._published.order_by("date", "pk").values(
                *told,
                part=F("index__part"),
                by=F("published_by__username"),
                former=former(),
                hindsight=with_hindsight(),
            )
        )
        for close in closes:
            close["backtested"] = close.pop("hindsight")
        levels: dict[int, list[Any]] = defaultdict(list)
        stored = Level.objects.filter(close__in=self._published).order_by("position")
        for level in stored.values("close", "variant", "level", "unrounded", "divisor"):
            levels[level["close"]].append({name: value for name, value in level.items() if name != "close"})
        return ({**close, "levels": levels[close["id"]]} for close in closes)

    def _weights(self) -> Iterator[Record]:
        rows = self._compositions.order_by("pk").values_list("index__part", "close__date", "proposal", "text")
        for part, day, proposal, text in rows.iterator(100):
            yield {"part": part, "date": day, "proposal": proposal, "weights": json.loads(text)["target"]}


def _stretch_of_chain(slugs: list[str], proposals: set[int], first: int, last: int) -> Iterator[Record]:
    """Events about other indices and about people are withheld, bar their hashes."""
    for event in log.in_order(Event.objects.filter(sequence__range=(first, last))):
        is_shared = log.KINDS.get(event["action"]) in _SHARED or event["proposal"] in proposals
        if event["index"] in slugs or (not event["index"] and is_shared):
            yield event
        else:
            yield {"sequence": event["sequence"], "content_hash": chain.content_hash(event), "hash": event["hash"]}
