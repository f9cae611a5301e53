"""Making and launching an index, and proposing changes to its rules, pool and holdings."""

from datetime import date
from typing import Any

from django import forms
from django.utils.text import slugify

from calculations import parse_rulebook
from calculations.calendars import months_before
from calculations.evidence.hashing import digest
from calculations.market import IN_POOL
from calculations.market.research import field_values
from calculations.rulebook import shipped_names, shipped_text
from calculations.rulebook.reading import LARGEST, decode_rulebook, with_alternative
from calculations.tables import ReadOptions, Table, read_bytes
from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.access import PROPOSERS
from indexadmin.core.operations import DayField, Operation, ProseField, narrow
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.governance import discussion, proposals
from indexadmin.governance.models import Committee, Proposal
from indexadmin.governance.operations.committees import visible_committees
from indexadmin.indices import amendments, events, launch, pools, rebalances, setup, trials
from indexadmin.indices.family import Family, held_in, state_after
from indexadmin.indices.models import Index
from indexadmin.indices.operations.base import AmendmentFields, IndexOperation, PoolFields, RulebookField, recall
from indexadmin.indices.pools import PoolChange
from indexadmin.market import imports
from indexadmin.market.fields import SecurityField
from indexadmin.market.models import CorporateAction


def _read(file: Any, kind: str, day: date) -> Table:
    return imports.checked(read_bytes(file.name, file.read(), kind, ReadOptions(date=day)))


class CreateIndex(Operation[None]):
    url_name = "create-index"
    route = "indices/new/"
    allowed = PROPOSERS
    section = "indices"
    title = "Create an index"
    intro = "Nothing is published yet. You can edit the rulebook and backtest it before you propose the launch."

    shipped = forms.ChoiceField(
        label="Start from a shipped rulebook",
        required=False,
        choices=[
            ("", "None"),
            *((name, name.replace("-", " ").capitalize().replace(" us ", " US ")) for name in shipped_names()),
        ],
    )
    file = forms.FileField(label="Or upload your own", required=False, help_text="A TOML file.")
    slug = forms.SlugField(
        label="Short name",
        max_length=60,
        required=False,
        help_text="For addresses and files. Made from the rulebook's name if empty.",
    )
    committee = forms.ModelChoiceField(Committee.objects.none(), help_text="An administrator sets committees up.")
    candidates = forms.FileField(
        required=False,
        help_text="A list of securities, or a fund's holdings file. With none, every security is a candidate.",
    )

    def prepare(self) -> None:
        narrow(self, "committee", visible_committees(self.actor))

    def perform(self, **fields: Any) -> Index:
        if bool(fields["shipped"]) == bool(file := fields["file"]):
            raise RefusalError("Choose a shipped rulebook or upload one, but not both.")
        text = decode_rulebook(file.read(4 * LARGEST + 1), file.name) if file else shipped_text(fields["shipped"])
        rulebook = parse_rulebook(text := text.replace("\r\n", "\n"), file.name if file else "rulebook")
        slug = fields["slug"].lower() or slugify(rulebook.name)[:60] or "index"
        candidates = (
            set(_read(fields["candidates"], "members", clock.today()).frame["security"])
            if fields["candidates"]
            else set()
        )
        if fields["candidates"] and not candidates:
            raise RefusalError("The file of candidates names no security.")
        return setup.create_index(self.actor, slug, fields["committee"], text, candidates)


class EditDraft(IndexOperation):
    url_name = "edit-draft"
    route = "indices/<slug:slug>/draft/"
    title = "Edit the rulebook"
    button = "Save"
    template = "indices/editor.html"
    done = "Saved."

    text = RulebookField()
    based_on = forms.CharField(widget=forms.HiddenInput, help_text="The SHA-256 of the text that was edited.")

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        setup.check_is_draft(actor, subject)

    def prepare(self) -> None:
        self.initial |= {"text": self.subject.draft_text, "based_on": digest(self.subject.draft_text)}
        recall(self, self.subject)

    def context(self) -> dict[str, Any]:
        return {"try_at": TryRulebook.address(self.subject)}

    def perform(self, **fields: Any) -> Index:
        return setup.save_draft(self.actor, self.subject, **fields)


class TryRulebook(IndexOperation):
    url_name = "try-rulebook"
    route = "indices/<slug:slug>/trials/"
    title = "Try a backtest"
    template = "indices/editor.html"
    intro = "It runs on the stored data, and changes nothing."

    text = RulebookField()

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee, subject.oversight)
        if subject.parent_id:
            raise ConflictError("A basket's rules are part of its index's rulebook.")

    def prepare(self) -> None:
        self.initial["text"] = self.subject.draft_text or Family(self.subject).version_on().text
        recall(self, self.subject)

    def perform(self, **fields: Any) -> Any:
        return jobs.start(
            trials.try_rulebook,
            self.actor,
            f"Backtesting {self.subject}",
            retry_url=self.action,
            index=self.subject.pk,
            **fields,
        )


class ProposeLaunch(IndexOperation):
    url_name = "propose-launch"
    route = "indices/<slug:slug>/launch/"
    title = "Propose the launch"
    intro = (
        "One decision approves the rulebook, the pool and the back-tested history. "
        "After that, each review needs its own vote."
    )

    start = DayField(label="Start day", help_text="The day of the base level. The stored prices must reach back to it.")
    until = DayField(
        label="Back-tested history up to",
        required=False,
        help_text="Empty for the last close; the start day for no history.",
    )

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        setup.check_is_draft(actor, subject)

    def prepare(self) -> None:
        self.initial["start"] = Family(self.subject).rulebook().start

    def perform(self, **fields: Any) -> Any:
        return launch.start_proposal(self.actor, self.subject, **fields)


class LiveIndexOperation(IndexOperation):
    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        amendments.check_may_propose(actor, subject)


class ProposeAmendment(AmendmentFields, LiveIndexOperation):
    url_name = "propose-amendment"
    route = "indices/<slug:slug>/amendments/"
    title = "Propose an amendment"
    button = "Backtest and draft it"
    intro = (
        "You will see the new rules against the old before you open the draft for votes. "
        "Earlier days keep the earlier version."
    )
    template = "indices/editor.html"

    def prepare(self) -> None:
        family = Family(self.subject)
        if not family.versions:
            return
        version = family.version_on()
        asked = str(self.initial.get("reading", ""))
        self.initial |= {
            "text": version.text,
            "effective_on": family.calendar(self.subject).on_or_after(months_before(clock.today(), -1)),
        }
        readings = dict(enumerate(version.rulebook.readings))
        if asked.isdecimal() and (reading := readings.get(int(asked))) and reading.alternative:
            self.initial |= {
                "text": with_alternative(version.text, reading.alternative),
                "rationale": reading.alternative.text,
            }
            self.initial["headline"] = f"Take the alternative reading of {reading.clause}"
        recall(self, self.subject)

    def context(self) -> dict[str, Any]:
        return {"try_at": TryRulebook.address(self.subject)}

    def perform(self, **fields: Any) -> Any:
        return amendments.start(self.actor, self.subject, fields, self.action)


class ProposeReview(LiveIndexOperation):
    url_name = "propose-review"
    route = "indices/<slug:slug>/methodology-reviews/"
    title = "Conclude the yearly review"
    intro = "The committee votes on your findings. Any change that they call for is an amendment of its own."
    button = "Put it to the committee"

    findings = ProseField(widget=forms.Textarea({"rows": 8}))

    def perform(self, **fields: Any) -> Any:
        return amendments.propose_review(self.actor, self.subject, **fields)


class ProposeTermination(LiveIndexOperation):
    url_name = "propose-termination"
    route = "indices/<slug:slug>/termination/"
    title = "Propose termination"

    last_day = DayField(help_text="The last day with a level.")
    consultation_until = DayField(required=False)
    rationale = ProseField(help_text="Licensees read this in the notice.")

    def perform(self, **fields: Any) -> Any:
        return amendments.propose_termination(self.actor, self.subject, **fields)


class ProposeFastTrack(IndexOperation):
    url_name = "propose-fast-track"
    route = "indices/<slug:slug>/fast-tracks/"
    title = "Propose a fast-track entry"
    intro = (
        "For an important IPO, or a company that has moved to an exchange. "
        "It must be in the pool and pass every screen."
    )

    security = SecurityField()
    effective_on = DayField(label="In effect after the close of")
    rationale = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        rebalances.check_may_fast_track(actor, subject)

    def perform(self, **fields: Any) -> Any:
        return rebalances.propose_fast_track(self.actor, self.subject, **fields | {"security": fields["security"].code})


class ProposeEventAgain(IndexOperation):
    url_name = "propose-event"
    route = "indices/<slug:slug>/events/"
    title = "Take up an event again"
    intro = (
        "For a member that is still held after an exit, a bid or a suspension. You choose the treatment in the draft."
    )

    corporate_action = forms.ModelChoiceField(CorporateAction.objects.none())
    effective_on = DayField(label="At the open of")

    @classmethod
    def _open_matters(cls, index: Index) -> Any:
        types = Family(index).rules(index).committee.events if index.head else ()
        held = held_in(state_after(index.head)) if index.head and types else ()
        lasting = set(types) - {"rights", "spin_off"}
        under_way = Proposal.objects.filter(index=index.slug, kind=events.KIND, state__in=("draft", "open", "approved"))
        return CorporateAction.objects.filter(
            in_force=True, security__in=held, type__in=lasting, ex_date__lte=clock.today() + events.HORIZON
        ).exclude(security__in=under_way.values("security"))

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee)
        if not cls._open_matters(subject).exists():
            raise ConflictError("No member has an event that is left to the committee.")

    def prepare(self) -> None:
        narrow(self, "corporate_action", self._open_matters(self.subject))

    def perform(self, **fields: Any) -> Any:
        return events.propose_again(self.actor, self.subject, fields["corporate_action"], fields["effective_on"])


class PoolOperation(IndexOperation):
    button = "Add to my draft"
    done = "It is in your draft. Add more, attach evidence, and then open it for votes."

    effective_on = DayField(
        label="Effective from",
        initial=lambda: months_before(clock.today(), -1).replace(day=1),
        help_text="The committee must have decided by then.",
    )
    evidence = forms.FileField(required=False)

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        pools.check_may_propose(actor, subject)

    def propose(self, changes: list[PoolChange], fields: dict[str, Any]) -> Any:
        proposal = pools.propose(self.actor, self.subject, changes, fields["effective_on"])
        for file in filter(None, (fields["evidence"], fields.get("file"))):
            discussion.attach(self.actor, proposal, file, file.name)
        return proposal


class ChangePool(PoolFields, PoolOperation):
    url_name = "change-pool"
    route = "indices/<slug:slug>/pool-changes/"
    title = "Add, remove or classify"
    intro = (
        "Your changes for one effective day go to the committee as one proposal. Only approved ones feed a selection."
    )

    def prepare(self) -> None:
        self.offer_judgements(self.subject)

    def perform(self, **fields: Any) -> Any:
        return self.propose(self.pool_changes(fields), fields)


class ChangePoolByFile(PoolOperation):
    url_name = "change-pool-by-file"
    route = "indices/<slug:slug>/pool-files/"
    title = "Change the pool by file"

    file = forms.FileField(help_text="Securities by id, ticker or ISIN; a fund's holdings file will do.")
    holds = forms.ChoiceField(
        label="The file holds",
        widget=forms.RadioSelect,
        initial="true",
        choices=[
            ("true", "Candidates to add"),
            ("false", "Candidates to remove"),
            ("judgements", "Candidates with a column for each judgement, and optionally a rationale"),
        ],
    )
    rationale = ProseField(help_text="For every row that has none of its own.")
    field_order = ["file", "holds", "rationale"]

    def perform(self, **fields: Any) -> Any:
        judged = fields["holds"] == "judgements"
        frame = _read(fields["file"], "research" if judged else "members", fields["effective_on"]).frame
        own = dict(frame.select("security", "rationale").drop_nulls().rows()) if "rationale" in frame.columns else {}
        values = [(code, IN_POOL, "true" if judged else fields["holds"]) for code in frame["security"].unique()]
        if judged:
            values += (
                field_values(frame.drop("rationale", "name", strict=False))
                .drop_nulls("value")
                .select("security", "field", "value")
                .rows()
            )
        return self.propose([PoolChange(*value, own.get(value[0], fields["rationale"])) for value in values], fields)


OPERATIONS = (
    *(CreateIndex, EditDraft, TryRulebook, ProposeLaunch, ProposeAmendment, ProposeReview, ProposeTermination),
    *(ProposeFastTrack, ProposeEventAgain, ChangePool, ChangePoolByFile),
)
