"""An index with its baskets, and the rules and data that they share at one moment."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TypeVar, cast

import polars as pl
from django.db.models import Max, Q

from calculations.archive.inputs import (
    POOL,
    TAKEN_OVER,
    Lens,
    given_lists,
    handed_over,
    index_disruptions,
    judgements,
    market_as_known,
)
from calculations.archive.stepping import ENGINE_VERSION, Stepper, part_of
from calculations.calendars import Calendar, Calendars
from calculations.editions import CURRENT, Edition
from calculations.errors import CalculationError
from calculations.levels import Instruction, State
from calculations.levels.sizes import size_fields
from calculations.market import IN_POOL, Market
from calculations.rulebook import Rulebook, parse_rulebook
from calculations.rulebook.reach import data_from
from calculations.rulebook.schema import is_currency
from indexadmin.core import locks
from indexadmin.core.refusals import ConflictError
from indexadmin.governance.models import Proposal
from indexadmin.indices.ledger import newcomers
from indexadmin.indices.ledger.book import StoredBook
from indexadmin.indices.ledger.states import held_in, state_after, stock_state, successors
from indexadmin.indices.models import Close, Index, PoolEntry, RulebookVersion, Run
from indexadmin.market.known import Known
from indexadmin.market.models import Batch
from indexadmin.market.store import query

ENGINE_MARK = f"engine {ENGINE_VERSION}: "  # how the mark of a proposal's inputs begins
FOR_SEVERAL = "This can't be done with a proposal for several indices."
Memo = dict[Hashable, object]
T = TypeVar("T")

PoolValue = tuple[date, str, str, str]  # its day, security, field and value


@dataclass(frozen=True)
class Common:
    """What closing these days needs, for all the securities that several indices hold."""

    days: tuple[date, date]
    held: frozenset[str]
    rows: dict[str, pl.DataFrame]
    market: Market


def lock_name(root: int) -> str:
    return f"index {root}"


def lock_index(index: Index) -> None:
    locks.lock(lock_name(index.parent_id or index.pk))


def index_of(proposal: Proposal) -> Index:
    if not proposal.index:
        raise ConflictError(FOR_SEVERAL)
    return Index.objects.get(slug=proposal.index)


class Family:
    """Data as known at `batch` and `pool_mark`, which are the latest unless given."""

    def __init__(
        self,
        index: Index,
        batch: int | None = None,
        pool_mark: int | None = None,
        *,
        known: Known | None = None,
        memo: Memo | None = None,
    ) -> None:
        """Those that are run together are given one `known` and one `memo`."""
        self.root = index.root
        self.known = known or Known.at(batch)
        self._memo = memo
        self.batch = self.known.batch
        self._pool_mark = pool_mark
        self.book = StoredBook(self)
        self.edition = CURRENT
        self._maintained: dict[int, State] = {}
        self.common: Common | None = None  # with the others of its group
        self.supposed: tuple[PoolValue, ...] = ()

    @classmethod
    def locked(cls, index: Index) -> "Family":
        lock_index(index)
        return cls(Index.objects.select_related("head", "committee", "oversight").get(pk=index.parent_id or index.pk))

    @classmethod
    def as_at(cls, close: Close) -> "Family":
        family = cls(close.index, close.run.batch, close.run.pool_mark)
        family.book = StoredBook(family, None if close.run.kind == "history" else close.pk)
        family.edition = Edition.named(close.run.engine)
        return family.without(close.left_out)

    def in_common(self, read: Callable[..., T], *arguments: Hashable) -> T:
        """What is the same for every index, and no run changes. A group reads it once."""
        if self._memo is None:
            return read(*arguments)
        if (read, arguments) not in self._memo:
            self._memo[read, arguments] = read(*arguments)
        return cast("T", self._memo[read, arguments])

    def without(self, batches: tuple[int, ...]) -> "Family":
        if not batches:
            return self
        family = copy(self)
        family.known, family.common = Known(self.batch, batches), None
        return family

    def supposing(self, values: Iterable[PoolValue]) -> "Family":
        """As if the pool had these entries too, the later over the earlier. For showing, never for a run."""
        family = copy(self)
        family.supposed = (*self.supposed, *values)
        return family

    @cached_property
    def parts(self) -> dict[str, Index]:
        """Each after those that it is built on, so the baskets, the index itself, and its other currencies."""
        rulebook = self.rulebook()
        names = (*rulebook.parts, "", *rulebook.currencies)
        others = self.root.baskets.select_related("head", "committee") if len(names) > 1 else []
        stored = {one.part: one for one in others} | {"": self.root}
        return {name: stored[name] for name in names if name in stored}

    @cached_property
    def versions(self) -> list[RulebookVersion]:
        return sorted(self.root.versions.all(), key=lambda version: version.number)

    @property
    def calendars(self) -> Calendars:
        return self.known.calendars(self.edition)

    @property
    def pool_mark(self) -> int:
        if self._pool_mark is None:
            self._pool_mark = self.root.pool_entries.aggregate(last=Max("pk"))["last"] or 0
        return self._pool_mark

    def inputs_mark(self, day: date) -> str:
        """Changes with the engine, and with any batch or classification that could bear on the days up to this one."""
        bearing = Batch.objects.filter(
            Q(earliest=None) | Q(earliest__lte=day) | Q(kind="research"), number__lte=self.batch
        )
        last = bearing.order_by("-number").values_list("number", flat=True).first()
        return f"{ENGINE_MARK}{last}.{self.pool_mark}"

    @property
    def reads_series(self) -> bool:
        return any(part.series for one in self.versions for part in (one.rulebook, *one.rulebook.baskets.values()))

    def part_of(self, proposal: Proposal) -> Index:
        return next(part for part in self.parts.values() if part.slug == proposal.index)

    def unsaved_run(self, kind: Run.Kind, proposal: Proposal | None = None) -> Run:
        known = {"batch": self.batch, "pool_mark": self.pool_mark, "engine": ENGINE_VERSION}
        return Run(index=self.root, kind=kind, proposal=proposal, **known)

    def new_run(self, kind: Run.Kind, proposal: Proposal | None = None) -> Run:
        (run := self.unsaved_run(kind, proposal)).save()
        return run

    @property
    def has_run(self) -> bool:
        return "run" in vars(self)

    @cached_property
    def run(self) -> Run:
        """The daily run's, stored when a close or composition first needs it."""
        return self.new_run(Run.Kind.DAILY)

    def forget(self, *, baskets: bool = False) -> None:
        """After the pool or the rulebook has changed, or a launch has made the baskets."""
        self._pool_mark = None
        for name in ("versions", "parts") if baskets else ("versions",):
            vars(self).pop(name, None)

    def rolled_back(self, part: Index) -> None:
        """After a change to this part has been refused."""
        part.refresh_from_db()
        vars(self).pop("run", None)
        self.forget()

    def version_on(self, day: date = date.max) -> RulebookVersion:
        return next((version for version in reversed(self.versions) if version.effective_on <= day), self.versions[0])

    def rulebook(self, day: date = date.max) -> Rulebook:
        """The whole index's, as in force on the day."""
        return self._in_force(self.version_on(day)) if self.versions else parse_rulebook(self.root.draft_text)

    def _in_force(self, version: RulebookVersion) -> Rulebook:
        """Baskets keep the start days that they had at the launch."""
        rulebook = version.rulebook
        return rulebook.counted_on(self._calendars_at_launch) if rulebook.has_head_starts else rulebook

    @cached_property
    def _calendars_at_launch(self) -> Calendars:
        launch = self.root.runs.get(kind=Run.Kind.HISTORY)
        return Known.at(launch.batch).calendars(Edition.named(launch.engine))

    def rules(self, part: Index, day: date = date.max) -> Rulebook:
        return part_of(self.rulebook(day), part.part)

    def calendar(self, part: Index) -> Calendar:
        """For planning, so it keeps its usual week where the holidays aren't known. No such day gets a level."""
        return replace(self.rules(part).calculation_days(self.calendars), assumes_usual_week=True)

    @property
    def lens(self) -> Lens:
        return Lens(self.root.slug, self.root.open_pool, self.root.judged_at if self.versions else self.batch)

    def pool_rows(self) -> pl.DataFrame:
        sql = (
            "SELECT date, security, field, value, id, "
            f"0 FROM {PoolEntry._meta.db_table} WHERE index_id = %s ORDER BY id"
        )
        stored = query(sql, [self.root.pk], POOL.schema)
        if not self.supposed:
            return stored
        supposed = [(*one, self.pool_mark, 0) for one in self.supposed]
        return pl.concat([stored, pl.DataFrame(supposed, POOL.schema, orient="row")])

    def ever_candidates(self) -> set[str] | None:
        """None where every security is one."""
        if self.root.open_pool:
            return None
        stored = self.root.pool_entries.filter(field=IN_POOL, value="true").values_list("security", flat=True)
        return {*stored, *(code for _, code, _, _ in self.supposed)}

    def universe(self, rulebook: Rulebook) -> set[str] | None:
        """The securities that it may select or has taken over; none where that is every one."""
        candidates, parts = self.ever_candidates(), (rulebook, *rulebook.baskets.values())
        if not any(part.holds_stocks for part in parts):
            return set()
        if any(part.selection.source == "members" for part in parts):
            listed = given_lists(self.known.table("members"), self.root.slug)["security"]
            only_lists = all(part.selection.source == "members" or not part.holds_stocks for part in parts)
            candidates = set(listed) if only_lists else candidates and candidates | set(listed)
        if rulebook.taken_over and candidates is not None:
            # As at the launch, since a later upload of them counts for nothing.
            holdings = Known.at(min(self.batch, self.lens.judged_at)).table("holdings")
            candidates |= set(
                handed_over("holdings", holdings, self.root.slug).filter(date=rulebook.taken_over)["security"]
            )
        return candidates

    def market(
        self, rulebook: Rulebook, days: tuple[date, date], held: Collection[str] = (), researched: date | None = None
    ) -> Market:
        """For selecting and weighting on these days. After `researched`, only market data and sizes move on."""
        candidates = self.universe(rulebook)
        kinds = {"research", "rates"}
        parts = (rulebook, *rulebook.baskets.values())
        kinds |= {"investees", "rounds"} if any(part.investees for part in parts) else set()
        if any(part.selection.source == "members" for part in parts):
            kinds.add("members")
        codes = None if candidates is None else candidates.union(held)
        rows = self.known.rows_for(codes, since := data_from(rulebook, days[0]), days[1], kinds)
        if any(part.weighting.factors for part in parts):
            rows = newcomers.with_prices_at_offers(self.known, rows, since)
        if rulebook.taken_over and days[0] <= rulebook.taken_over:
            rows |= self.taken_over_rows()
            rows = self._with_start_rates(rows, rulebook) if rulebook.currencies else rows
        rows |= {"pool": self.pool_rows()}
        if researched:
            sizes = [name for part in parts for name in size_fields(part)]
            is_read = (pl.col("date") <= researched) | pl.col("field").is_in(sizes)
            rows |= {kind: rows[kind].filter(is_read) for kind in ("research", "pool")}
            rows["countries"] = rows["countries"].remove(pl.col("date") > researched)
        market = market_as_known(
            rows | self._series_rows(parts, days),
            self.lens,
            self.batch,
            self.pool_mark,
            judgements(rulebook),
            self.edition,
            self.calendars,
        ).with_fx_of(rulebook.calculation.fx_source)
        return replace(market, securities=market.securities.unmoved_since(researched)) if researched else market

    def taken_over_rows(self) -> dict[str, pl.DataFrame]:
        """As at the launch."""
        seen = Known.at(min(self.batch, self.lens.judged_at))
        return {kind: seen.table(kind) for kind in TAKEN_OVER}

    def reviewing(
        self,
        part: Index,
        days: tuple[date, date],
        held: Collection[str] = (),
        instructions: Iterable[Instruction] = (),
        version: RulebookVersion | None = None,
        researched: date | None = None,
    ) -> Stepper:
        """Under the rulebook in force on the first day."""
        rulebook = self._in_force(version) if version else self.rulebook(days[0])
        market = self.market(rulebook, days, held, researched)
        return Stepper(rulebook, part.part, market, days, self.book, instructions)

    def closing_rows(
        self, part: Index, days: tuple[date, date], held: Collection[str], version: RulebookVersion | None = None
    ) -> dict[str, pl.DataFrame]:
        """With what maintenance needs, under any of the rulebooks so far or one that is to come."""
        if not self.rules(part).holds_stocks:
            return self._overlay_rows(part, days, held)
        versions = [part_of(one.rulebook, part.part) for one in (*self.versions, *filter(None, [version]))]
        return newcomers.closing_rows(self.known, part, versions, days, held)

    def _overlay_rows(self, part: Index, days: tuple[date, date], held: Collection[str]) -> dict[str, pl.DataFrame]:
        rules = self.rules(part)
        rows = self.known.rows_for(held, *days, ("rates",))
        rows = self._with_start_rates(rows, rules) if is_currency(part.part) else rows
        return rows | self._series_rows([part_of(one.rulebook, part.part) for one in self.versions], days)

    def _with_start_rates(self, rows: dict[str, pl.DataFrame], rules: Rulebook) -> dict[str, pl.DataFrame]:
        at_the_start = self.known.rows_for((), rules.start, rules.start)["fx"]
        return rows | {"fx": pl.concat([at_the_start, rows["fx"]]).unique(maintain_order=True)}

    def _series_rows(self, rulebooks: Sequence[Rulebook], days: tuple[date, date]) -> dict[str, pl.DataFrame]:
        """With the days before that a volatility is measured over."""
        if not (names := {name for one in rulebooks for name in one.series}):
            return {}
        reach = max(one.overlay.target.reach if one.overlay and one.overlay.target else 0 for one in rulebooks)
        calendar = replace(rulebooks[0].calculation_days(self.calendars), assumes_usual_week=True)
        since = calendar.shift(days[0], -reach)
        for first, last in index_disruptions(self.known.table("disruptions"), self.root.slug):
            since = first - timedelta(1) if first <= since <= last else since
        return {"series": self.known.series(names, since, days[1])}

    def has_intraday(self, part: Index) -> bool:
        """Of the overlays, only those that follow one basket of stocks have."""
        rules = self.rules(part)
        hours = rules.operations.intraday
        while hours and len(rules.built_on) == 1 and not (rules.holds_stocks or rules.hedge or rules.combination):
            rules = part_of(self.rulebook(), rules.built_on[0])
        return bool(hours) and rules.holds_stocks

    def closing(
        self,
        part: Index,
        days: tuple[date, date],
        held: Collection[str],
        instructions: Iterable[Instruction] = (),
        rows: dict[str, pl.DataFrame] | None = None,
        version: RulebookVersion | None = None,
    ) -> Stepper:
        """For valuing these securities alone; by default, under the rulebook in force on the last day."""
        instructions = list(instructions)
        rulebook = self._in_force(version) if version else self.rulebook(days[1])
        rows = rows or self.closing_rows(part, days, {*held, *successors(instructions)}, version)
        if version and not version.pk:  # an amendment that is yet to be adopted may name other series
            rows = rows | self._series_rows([part_of(rulebook, part.part)], days)
        market = self.closing_market(rulebook, rows)
        return Stepper(rulebook, part.part, market, days, self.book, instructions)

    def closing_market(self, rulebook: Rulebook, rows: dict[str, pl.DataFrame]) -> Market:
        pool, mark = ({"pool": self.pool_rows()}, self.pool_mark) if "research" in rows else ({}, 0)
        judged = judgements(rulebook)
        fx = self.known.exchange_rates(rows["fx"], self.edition)
        return market_as_known(rows | pool, self.lens, self.batch, mark, judged, self.edition, self.calendars, fx=fx)

    def maintained(self, close: Close) -> State:
        """What the next day opens with: after any composition, maintenance, or step of a phased change."""
        state, part = stock_state(close, after=True), close.index
        if not state.changes_overnight:
            return state
        if close.pk not in self._maintained:
            version = self.version_on(self.calendar(part).shift(close.date, 1))
            stepper = self.closing(part, (close.date, close.date), state.securities, version=version)
            self._maintained[close.pk] = stepper.calculation.overnight(state)
        return self._maintained[close.pk]

    def held_after(self, close: Close) -> tuple[str, ...]:
        """Maintenance that can't be done changes nothing here; the next close says why."""
        if isinstance(state := state_after(close), State) and state.changes_overnight:
            with suppress(CalculationError):
                state = self.maintained(close)
        return held_in(state)
