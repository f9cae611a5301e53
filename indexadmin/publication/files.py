"""Daily files, as index providers deliver them. docs/licensees.md gives their columns."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, repeat
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from calculations.errors import CalculationError
from calculations.evidence.hashing import digest
from calculations.factors import Factors
from calculations.levels import Calculation, State
from calculations.tables.codes import FURTHER
from indexadmin.accounts.models import Firm
from indexadmin.audit import log
from indexadmin.core.downloads import csv_lines
from indexadmin.governance.models import Proposal
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.effect import decided_since, rebalanced, removed_by
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day, stock_state
from indexadmin.indices.models import Close, Index, Opening, Run
from indexadmin.indices.models.openings import OpeningTerms
from indexadmin.indices.reading.explanations import Step, previous_close
from indexadmin.indices.running import openings
from indexadmin.market.models import Security
from indexadmin.publication.coming import coming_actions
from indexadmin.publication.models import Delivery
from indexadmin.publication.pushing import dispatching

Kind = Delivery.Kind
Rows = list[list[Any]]
_SECURITY = ("security", "name", "isin", "ticker", "exchange", "currency")
_BASIS = "basis"
_ACTION_DAYS = 30
# Closes in one go, so that a long catch-up doesn't hold the index's lock.
_AT_ONCE = 10


def deliver_due(family: Family) -> bool:
    """Says whether closes are left."""
    left = False
    for part in family.parts.values():
        # One that was restated before its files were made would otherwise come after its successor's.
        published = Close.objects.filter(index=part, published_at__isnull=False, restated_by=None, deliveries=None)
        published = published.exclude(run__kind=Run.Kind.HISTORY)
        closes = list(published.select_related("run").order_by("-pk")[: _AT_ONCE + 1])
        left |= len(closes) > _AT_ONCE
        latest = part.latest
        if latest and latest not in closes and not latest.deliveries.exists():
            closes.insert(0, latest)
        made = [
            _deliver(part, close, *file)
            for close in reversed(closes[:_AT_ONCE])
            for file in _of_a_close(family, part, close)
        ]
        if (
            latest
            and latest.date == settled_day(part)
            and family.rules(part).holds_stocks
            and part.status == Index.Status.LIVE
        ):
            made += [_deliver(part, latest, *file) for file in _looking_ahead(family, part, latest)]
        made += _missed_openings(family, part, [*closes[:_AT_ONCE], *filter(None, [latest])])
        if files := {str(delivery): delivery.sha256 for delivery in made if delivery}:
            log.record("files.delivered", None, f"Delivered {len(files)} files of {part}", index=part.slug, files=files)
    return left


def _deliver(part: Index, close: Close, kind: str, rows: Rows) -> Delivery | None:
    """`rows` begin with their heading. Nothing is made where they are as last delivered."""
    earlier = part.deliveries.filter(date=close.date, kind=kind).order_by("version").last()
    rows_digest = digest("".join(csv_lines(rows)))
    if earlier and (earlier.rows_digest, earlier.close_id) == (rows_digest, close.pk):
        return None
    lead = [("index", part.slug), ("date", close.date)]
    trail = list(zip(("audit_sequence", "audit_hash"), log.head(), strict=True))
    # Only some files have a basis, so it comes last, where it moves no column that a program counts on.
    own = len(rows[0]) - (rows[0][-1] == _BASIS)
    table = (
        [*(pair[at > 0] for pair in lead), *row[:own], *(pair[at > 0] for pair in trail), *further, *row[own:]]
        for at, (row, further) in enumerate(zip(rows, _further_columns(part, rows), strict=True))
    )
    text = "".join(csv_lines(table))
    version = earlier.version + 1 if earlier else 1
    name = f"{part.slug}_{close.date:%Y%m%d}_{kind}{f'_v{version}' if earlier else ''}.csv"
    path = f"deliveries/{part.slug}/{close.date.year}/{name}"
    default_storage.delete(path)  # left by an attempt that never committed
    default_storage.save(path, ContentFile(text.encode()))
    made = Delivery.objects.create(
        index=part,
        close=close,
        date=close.date,
        kind=kind,
        version=version,
        path=path,
        sha256=digest(text),
        rows_digest=rows_digest,
        **dict(trail),
    )
    dispatching.offer(made)
    return made


def _further_columns(part: Index, rows: Rows) -> Rows:
    """After all that the first release wrote, and outside the digest, so that a new wording reissues no file."""
    firm = Firm.current()
    if not (firm and firm.in_files):
        return [[] for _ in rows]
    heading, *body = rows
    if "security" in heading:
        at = heading.index("security")
        known = {code: vars(one) for code, one in Security.named(row[at] for row in body).items()}
    else:
        at, known = heading.index("variant"), part.identifiers
    # Once, as it may be longer than all the rest of a row; and on one line, for programs that read by lines.
    disclaimers = chain([" ".join(firm.disclaimer.split())], repeat(""))
    cells = ([*(known.get(row[at], {}).get(name) for name in FURTHER), firm.name, next(disclaimers)] for row in body)
    return [[*FURTHER, "administrator", "disclaimer"], *cells]


def _described(security: Security) -> list[str]:
    return [security.code, *(getattr(security, name) for name in _SECURITY[1:])]


def _of_a_close(family: Family, part: Index, close: Close) -> Iterator[tuple[str, Rows]]:
    levels = list(close.levels.order_by("position"))
    close.index = part
    status = "restated" if close.restates_id else close.caveat or "published"
    status = "withdrawn" if close.withdraws else status
    # Only where the status hides it, so that other files keep the columns that licensees' programs expect.
    basis = {_BASIS: close.caveat} if close.caveat and close.restates_id else {}
    rows: Rows = [["variant", "level", "divisor", "currency", "status", "flag", "isin", "ticker", "ric", *basis]]
    for level in levels:
        identifiers = [part.identifiers.get(level.variant, {}).get(name) for name in ("isin", "ticker", "ric")]
        figures = (None, None) if close.withdraws else (f"{level.level:f}", level.divisor)
        rows.append([level.variant, *figures, part.currency, status, close.flag, *identifiers, *basis.values()])
    yield Kind.LEVELS, rows
    if family.rules(part).holds_stocks and not close.withdraws:
        step, at_close = Step(close), family.rules(part, close.date).reinvests_at_close
        more = [*(Factors._fields if step.state.factors else ()), *["dividends"] * at_close]
        rows = [["variant", *_SECURITY, "shares", "price", "fx", "weight", "divisor", "price_date", *more]]
        for level in levels:
            explained = step.variant(level.position)
            rows += [
                [
                    level.variant,
                    *_described(one.security),
                    one.shares,
                    one.price,
                    one.fx,
                    one.weight,
                    explained.divisor if close.is_former else level.divisor,
                    one.quoted_on,
                    *(one.factors or ()),
                    *[explained.dividends] * at_close,
                ]
                for one in explained.holdings
            ]
        yield Kind.CLOSING, rows


def _missed_openings(family: Family, part: Index, closes: list[Close]) -> Iterator[Delivery | None]:
    """Of the days on and after these that were closed before their opening could be delivered, as in a catch-up."""
    if not family.rules(part).holds_stocks:
        return
    days = {day for close in closes for day in (close.date, close.previous_day) if day}
    lacking = days - set(part.deliveries.filter(kind=Kind.OPENING, date__in=days).values_list("date", flat=True))
    closed = part.closes.filter(previous_day__in=lacking).exclude(status=Close.Status.REPLACED)
    for close in closed.exclude(run__kind=Run.Kind.HISTORY).order_by("date", "-pk").distinct("date"):
        previous = previous_close(close)
        published = previous and Close.objects.standing().filter(index=part, date=previous.date).first()
        # One whose own files are still to come gets it with those.
        is_due = published and (published.run.kind == Run.Kind.HISTORY or published.deliveries.exists())
        if previous and published and is_due and (terms := openings.in_hindsight(previous, close)):
            yield _deliver(part, published, Kind.OPENING, _opening(close.date, terms))


def _looking_ahead(family: Family, part: Index, close: Close) -> Iterator[tuple[str, Rows]]:
    opening = Opening.objects.filter(index=part).first()
    if opening and (opened := opening.terms).closed_on == close.date:
        yield Kind.OPENING, _opening(opening.day, opened)
    announced = Proposal.objects.filter(
        index=part.slug, state=Proposal.State.APPROVED, announced_at__isnull=False
    ).order_by("effective_on")
    # Licensees trade on these shares, so a fixing that the checks hold is left out until it is settled.
    announced = announced.exclude(scrutiny__is_held=True)
    coming = (approved_content(one, Rebalance) for one in announced if Rebalance.is_in(one))
    rows = [row for content in coming if content.plan for row in _pro_forma(family, part, close, content)]
    rows = _rest_of_a_phase(family, part, close) + rows
    # One that has been delivered for the day is superseded by an empty one, when what it showed is called off.
    if rows or part.deliveries.filter(date=close.date, kind=Kind.PRO_FORMA).exists():
        heading = ["effective_date", "variant", *_SECURITY, "shares", "weight", "status", *Factors._fields]
        width = max(map(len, rows), default=len(heading) - len(Factors._fields))
        yield Kind.PRO_FORMA, [heading[:width], *(row + [None] * (width - len(row)) for row in rows)]
    actions = [one for one in coming_actions(family, part, _ACTION_DAYS) if not one.cancelled]
    names = Security.named(one.security for one in actions)
    terms = ("ex_date", "type", "ratio", "amount", "price", "other")
    rows = [
        [
            *_described(names[one.security]),
            *(getattr(one, name) for name in terms),
            one.currency or names[one.security].currency,
            one.in_words,
        ]
        for one in actions
    ]
    yield Kind.ACTIONS, [[*_SECURITY, *terms, "terms_currency", "terms"], *rows]


def _opening(day: date, terms: OpeningTerms) -> Rows:
    names = Security.named(terms.securities)
    rows: Rows = [["opening_date", "variant", *_SECURITY, "shares", "adjusted_price", "fx", "weight", "divisor"]]
    rows[0] += Factors._fields if terms.factors else ()
    factors = dict(zip(terms.securities, terms.factors, strict=False))
    for variant, shares, prices, divisor in zip(
        terms.variants, terms.shares, terms.adjusted, terms.divisors, strict=True
    ):
        figures = list(zip(terms.securities, shares, prices, terms.fx, strict=True))
        total = sum(count * price * fx for _, count, price, fx in figures)
        rows += [
            [
                day,
                variant,
                *_described(names[code]),
                count,
                price,
                fx,
                count * price * fx / total,
                divisor,
                *factors.get(code, ()),
            ]
            for code, count, price, fx in figures
        ]
    return rows


def _pro_forma(family: Family, part: Index, close: Close, content: Rebalance) -> Rows:
    """From the fixing day, the shares as they would be if it took effect tonight. Before it, indicative weights."""
    variants = family.rules(part).variants
    review = content.review
    if review.fixing > close.date:
        removed = removed_by(decided_since(part, review.selection, close.date))
        weights = {code: weight for code, weight in content.targets.items() if code not in removed}
        names = Security.named(weights)
        factors = {code: one.factors for code, one in content.weights.items() if one.factors}
        return [
            [review.effective, variant, *_described(names[code]), None, weight, "indicative", *factors.get(code, ())]
            for variant in variants
            for code, weight in weights.items()
        ]
    try:
        result = rebalanced(family, part, Close.objects.on(part, close.date), content)
    except CalculationError:
        return []  # it can't take effect as it stands; the run puts that to the committee on the effective day
    return _fixed_shares(review.effective, result.stepper.calculation, result.state)


def _rest_of_a_phase(family: Family, part: Index, close: Close) -> Rows:
    """Where a phased change is heading, dated by its last close. The opening file has each step."""
    state = stock_state(Close.objects.on(part, close.date), after=True)
    if not state.phase:
        return []
    last = family.calendar(part).shift(close.date, state.phase.closes - state.phase.taken - state.phase.is_due)
    if last == close.date:
        return []
    calculation = family.closing(part, (close.date, close.date), state.securities).calculation
    try:
        return _fixed_shares(last, calculation, state)
    except CalculationError:
        return []  # the next close will say why


def _fixed_shares(day: date, calculation: Calculation, state: State) -> Rows:
    after = calculation.once_phased(state)
    names = Security.named(after.securities)
    values = calculation.holding_values(after)
    return [
        [
            day,
            variant,
            *_described(names[code]),
            shares,
            value / values[at].sum().item(),
            "fixed",
            *after.factors.get(code, ()),
        ]
        for at, variant in enumerate(calculation.rulebook.variants)
        for code, shares, value in zip(after.securities, after.shares[at].tolist(), values[at].tolist(), strict=True)
    ]
