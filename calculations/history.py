"""A calculated history, and the files that it is written as."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from calculations.arrays import Floats, Ints, Texts, day_number, positions
from calculations.checks import Finding, Scope, Span, Stake, check, from_reading, in_order
from calculations.factors import Factors
from calculations.levels import Instruction, State, Target
from calculations.levels.maintenance import MAINTENANCE
from calculations.market import Market
from calculations.overlays import BasketClose, OverlayState
from calculations.reviews import Draft, Plan
from calculations.rounding import published
from calculations.rulebook import Rulebook
from calculations.schedule import Review
from calculations.selection.verdicts import Verdicts
from calculations.spreadsheets import as_text_cells
from calculations.takeover import FORMER, as_given
from calculations.weighting.moves import Weights

BACK_TESTED = "back-tested"
_COMPOSITIONS = pl.Schema(
    {"selection_date": pl.Date(), "effective_date": pl.Date(), "security": pl.String(), "weight": pl.Float64()}
)
_SELECTION = pl.Schema(
    {"selection_date": pl.Date(), "security": pl.String(), "selected": pl.Boolean(), "reason": pl.String()}
)
_CHECKS = pl.Schema({"date": pl.Date()} | dict.fromkeys(("security", "check", "severity", "message"), pl.String()))
_SHARES = pl.Schema(
    {"selection_date": pl.Date(), "effective_date": pl.Date(), "variant": pl.String(), "security": pl.String()}
    | dict.fromkeys(("shares", *Factors._fields, "divisor"), pl.Float64())
)
_WEIGHTS = pl.Schema(
    {"selection_date": pl.Date(), "security": pl.String(), "weight": pl.Float64(), "step": pl.String()}
)


@dataclass(frozen=True)
class Composition:
    """One that took effect. An index built on baskets has no plan, and holds its legs."""

    review: Review
    target: Target
    plan: Plan | None = None
    weights: Weights | None = None
    state: State | None = None


@dataclass(frozen=True)
class History:
    rulebook: Rulebook
    levels: pl.DataFrame  # date, variant, level (unrounded), divisor
    adjustments: pl.DataFrame
    took_effect: tuple[Composition, ...]
    drafts: tuple[Draft, ...]
    warnings: tuple[str, ...]
    ids: Texts
    # At the closes where something was selected, fixed or put into effect, and at the last; before any rebalance.
    states: Mapping[date, State | OverlayState]
    market: Market = field(repr=False)
    exposures: Mapping[date, Mapping[str, Floats]] = field(default_factory=dict)
    baskets: Mapping[str, "History"] = field(default_factory=dict)
    today: date | None = None
    currencies: Mapping[str, "History"] = field(default_factory=dict)  # its levels in those
    # Of an index that is taken over, whose `levels` begin on that day: the levels up to it as they were given,
    # and the holdings after it.
    former: pl.DataFrame | None = None
    inherited: Composition | None = None
    instructions: tuple[Instruction, ...] = ()  # a committee's, of which a backtest has none

    @property
    def held(self) -> tuple[Composition, ...]:
        """The compositions, after any holdings that were taken over."""
        return (self.inherited, *self.took_effect) if self.inherited else self.took_effect

    def as_published(self) -> Iterator[tuple[date, str, Decimal, float | None]]:
        """Each level with its day, variant and divisor, beginning with the former calculator's."""
        decimals, own = self.rulebook.calculation.decimals.level, self.levels
        if self.former is not None:
            own = own.filter(pl.col("date") > self.rulebook.first_day)
            given = self.former.join(self.levels, on=["date", "variant"], how="left", maintain_order="left")
            for day, variant, level, divisor, _, ours in given.iter_rows():
                yield day, variant, as_given(level, decimals), divisor or ours
        for day, variant, level, divisor in own.iter_rows():
            yield day, variant, published(level, decimals), divisor

    @property
    def parts(self) -> dict[str, "History"]:
        """By name, which is empty for its own; each after those that it is built on."""
        return {**self.baskets, "": self, **self.currencies}

    def closes(self) -> Iterator[tuple[date, BasketClose]]:
        count = len(self.rulebook.variants)
        previous = None
        by_day = self.levels["level"].to_numpy().reshape(-1, count)
        for day, levels in zip(self.levels["date"].gather_every(count), by_day, strict=True):
            yield day, BasketClose(levels, self.exposures.get(previous, {}) if previous else {})
            previous = day

    @cached_property
    def compositions(self) -> pl.DataFrame:
        sizes = [len(one.target.securities) for one in self.took_effect]
        # Many compositions have the members of the one before.
        names: list[pl.Series] = []
        for held, run in groupby(one.target.securities for one in self.took_effect):
            names += [pl.Series(held, dtype=pl.String)] * len(list(run))
        return pl.DataFrame(
            {
                "selection_date": _repeated([one.review.selection for one in self.took_effect], sizes),
                "effective_date": _repeated([one.review.effective for one in self.took_effect], sizes),
                "security": _joined(names),
                "weight": np.concatenate([[], *(one.target.weights for one in self.took_effect)]),
            },
            schema=_COMPOSITIONS,
        )

    @cached_property
    def selection(self) -> pl.DataFrame:
        if not self.drafts:
            return pl.DataFrame(schema=_SELECTION)
        verdicts = [(draft.verdicts, positions(draft.verdicts.candidates)) for draft in self.drafts]
        days = [draft.review.selection for draft in self.drafts]
        return pl.DataFrame(
            {
                "selection_date": _repeated(days, [len(columns) for _, columns in verdicts]),
                "security": pl.Series(self.ids.tolist())[np.concatenate([columns for _, columns in verdicts])],
                "selected": np.concatenate([one.selected[columns] for one, columns in verdicts]),
                "reason": _reasons(verdicts),
            },
            schema=_SELECTION,
        )

    @cached_property
    def weights(self) -> pl.DataFrame:
        """Each starting weight, and the weight after each limit that moved it."""
        ids = pl.Series(self.ids.tolist(), dtype=pl.String)
        weighted = [(one.review.selection, one.weights) for one in self.took_effect if one.weights]
        if not weighted:
            return pl.DataFrame(schema=_WEIGHTS)
        columns, weights, steps = zip(*(_weight_steps(one) for _, one in weighted), strict=True)
        return pl.DataFrame(
            {
                "selection_date": _repeated([day for day, _ in weighted], list(map(len, columns))),
                "security": ids[np.concatenate(columns)],
                "weight": np.concatenate(weights),
                "step": _joined(steps),
            },
            schema=_WEIGHTS,
        )

    @cached_property
    def shares(self) -> pl.DataFrame:
        """The index shares and divisor that each composition began with, and a benchmark's factors."""
        held = [(one.review, one.state) for one in self.took_effect if one.state]
        if not held:
            return pl.DataFrame(schema=_SHARES)
        variants = self.rulebook.variants
        counts = np.repeat([len(state.securities) for _, state in held], len(variants))
        sizes = [state.shares.size for _, state in held]
        columns = [np.tile(self.market.securities.columns(state.securities), len(variants)) for _, state in held]
        factors = {}
        if self.rulebook.weighting.factors:
            rows = [state.factors[code] for _, state in held for _ in variants for code in state.securities]
            factors = dict(zip(Factors._fields, np.array(rows).T, strict=True))
        return pl.DataFrame(
            {
                "selection_date": _repeated([review.selection for review, _ in held], sizes),
                "effective_date": _repeated([review.effective for review, _ in held], sizes),
                "variant": pl.Series(variants * len(held)).gather(np.repeat(np.arange(len(counts)), counts)),
                "security": pl.Series(self.ids.tolist()).gather(np.concatenate(columns)),
                "shares": np.concatenate([state.shares.ravel() for _, state in held]),
                **{name: factors.get(name) for name in Factors._fields},
                "divisor": np.repeat(np.concatenate([state.divisors for _, state in held]), counts),
            },
            schema=_SHARES,
        )

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What looks wrong in the data behind this history and its baskets'. Checked when first asked for."""
        scope = self.scope()
        return in_order((*from_reading(self.market.doubts, scope.first), *check(scope)))

    @cached_property
    def checks(self) -> pl.DataFrame:
        rows = [(one.date, one.subject or None, one.check, one.severity, one.message) for one in self.findings]
        return pl.DataFrame(rows, schema=_CHECKS, orient="row")

    def scope(self) -> Scope:
        parts = (self, *self.baskets.values(), *self.currencies.values())
        first = min(part.rulebook.first_day for part in parts)
        return Scope(self.market, first, max(self.states), [part._stake() for part in parts], self.today)

    def _stake(self) -> Stake:
        if not self.rulebook.holds_stocks:
            return Stake(self.rulebook)
        days = sorted(self.states)
        closes = self.levels["date"].unique(maintain_order=True)
        ends = [*(_last_close(one, closes) for one in self.held[1:]), days[-1]]
        held = [Span(one.review.fixing, end, one.target.securities) for one, end in zip(self.held, ends, strict=True)]
        if self.rulebook.maintenance.follows_closes or self.rulebook.maintenance.reserves:
            held = self._as_maintained(held)
        for before, day in pairwise(days):
            if isinstance(state := self.states[day], State) and state.uncomposed:
                held.append(Span(before, day, tuple(state.uncomposed)))
        names = self.market.securities.names
        selections = [
            Span(draft.review.selection, draft.review.fixing, names(np.flatnonzero(draft.verdicts.candidates)))
            for draft in self.drafts
        ]
        return Stake(self.rulebook, held, selections)

    def _as_maintained(self, spans: list[Span]) -> list[Span]:
        """Each composition's span, with those that joined it later and without those that were sent away."""
        moves = self.adjustments.filter(
            pl.col("type").is_in([*MAINTENANCE, "spin_off"]),
            (pl.col("shares_before") == 0) != (pl.col("shares_after") == 0),
            variant=self.rulebook.variants[0],
        )
        maintained = []
        for one, span in zip(self.held, spans, strict=True):
            since = dict.fromkeys(span.securities, span.first)
            if one.state:
                since = dict.fromkeys(one.state.securities, one.review.effective) | since
            own = moves.filter(pl.col("date").is_between(one.review.effective, span.last, "right"))
            for day, security, joins in own.select("date", "security", pl.col("shares_after") > 0).rows():
                if joins:
                    since[security] = day
                elif security in since:
                    maintained.append(Span(since.pop(security), day, [security]))
            for first in sorted(set(since.values())):
                maintained.append(Span(first, span.last, [code for code in since if since[code] == first]))
        return maintained

    def all_warnings(self) -> list[str]:
        theirs = [f"{name}: {warning}" for name, basket in self.baskets.items() for warning in basket.warnings]
        return [*theirs, *self.warnings]

    def write(self, folder: Path | str, *, labelled: bool = False) -> None:
        """Files are written aside and then moved in, so that a failure leaves none half written.

        Levels get a `status` if they are to be `labelled`, or some are the former calculator's.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            # Each is written while the next is made, since the reasons and the checks leave a core idle.
            with ThreadPoolExecutor(max_workers=1) as pool:
                for written in [pool.submit(_write, frame, Path(aside, name)) for name, frame in self._files(labelled)]:
                    written.result()
            for file in Path(aside).rglob("*.csv"):
                destination = folder / file.relative_to(aside)
                destination.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, destination)

    def _files(self, labelled: bool) -> Iterator[tuple[str, pl.DataFrame]]:
        for place, one in {"": self, **{f"baskets/{name}/": one for name, one in self.baskets.items()}}.items():
            yield f"{place}levels.csv", one._published(labelled)
            for table in ("compositions", "selection", "weights", "shares", "adjustments", "checks"):
                yield f"{place}{table}.csv", getattr(one, table)
        for code, one in self.currencies.items():
            yield f"currencies/{code}/levels.csv", one._published(labelled)

    def _published(self, labelled: bool) -> pl.DataFrame:
        rows = [(day, variant, f"{level:f}", divisor) for day, variant, level, divisor in self.as_published()]
        levels = pl.DataFrame(rows, {**self.levels.schema, "level": pl.String()}, orient="row")
        if self.former is None:
            return levels.with_columns(status=pl.lit(BACK_TESTED)) if labelled else levels
        is_former = pl.col("date") <= self.rulebook.first_day
        return levels.with_columns(status=pl.when(is_former).then(pl.lit(FORMER)).otherwise(pl.lit(BACK_TESTED)))


def _write(frame: pl.DataFrame, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    as_text_cells(frame).write_csv(file, float_scientific=False)


def _last_close(composition: Composition, closes: pl.Series) -> date:
    """At which those that it removes are still held."""
    day, later = composition.review.effective, composition.target.phase_days - 1
    return closes.filter(closes >= day).head(later + 1)[-1] if later else day


def _weight_steps(weights: Weights) -> tuple[Ints, Floats, pl.Series]:
    """By security, and then in the order of its moves."""
    moves = [(column, move) for column, moves in weights.moves.items() for move in moves]
    columns = np.concatenate((weights.columns, np.array([column for column, _ in moves], dtype=np.intp)))
    order = np.argsort(columns, kind="stable")
    steps = pl.Series([weights.basis, *(move.rule for _, move in moves)])
    values = np.concatenate((weights.start, [move.weight for _, move in moves]))
    return columns[order], values[order], steps[np.maximum(order - len(weights.columns) + 1, 0)]


def _reasons(reviews: list[tuple[Verdicts, Ints]]) -> pl.Series:
    """A review in which no rule had anything to say has one reason for all."""
    alike = cache(lambda reason, count: pl.repeat(reason, count, dtype=pl.String, eager=True))
    return _joined(
        alike(one.otherwise, len(columns)) if one.is_unruled else pl.Series(one.reasons_of(columns), dtype=pl.String)
        for one, columns in reviews
    )


def _joined(texts: Iterable[pl.Series]) -> pl.Series:
    return pl.concat([pl.Series([], dtype=pl.String), *texts], rechunk=True)


def _repeated(days: list[date], counts: list[int]) -> pl.Series:
    return pl.Series(np.array(list(map(day_number, days)), dtype=np.int32).repeat(counts)).cast(pl.Date)
