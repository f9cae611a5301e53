"""Corporate actions from a file: each row is a new action, a new version of one, or nothing new."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from calculations.figures import counted
from calculations.tables import Table
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.refusals import ConflictError
from indexadmin.market.actions import store_confirmed
from indexadmin.market.comparison import Comparison
from indexadmin.market.models import ActionVersion, CorporateAction, Review, Upload
from indexadmin.market.models.actions import TERMS, Terms


@dataclass(frozen=True)
class Matched:
    versions: list[tuple[ActionVersion, CorporateAction | None]]  # each with the action that it amends
    counts: Comparison


def _event(terms: Terms) -> tuple[Any, ...]:
    return terms.security, terms.ex_date, terms.type, terms.other


def _figures(terms: Terms) -> tuple[Any, ...]:
    return Fraction(terms.ratio or 0), terms.amount, terms.price, terms.currency


def compare(table: Table) -> Matched:
    rows = [
        ActionVersion(
            **{name: row[name] or "" for name in ("security", "type", "ratio", "currency", "other")},
            **{name: None if row[name] is None else Decimal(repr(row[name])) for name in ("amount", "price")},
            ex_date=row["ex_date"],
            row=row["row"],
        )
        for row in table.frame.iter_rows(named=True)
    ]
    dates = table.frame["ex_date"]
    held = ActionVersion.objects.filter(
        security__in={row.security for row in rows}, ex_date__range=(dates.min(), dates.max())
    )
    seen: dict[tuple[Any, ...], set[int]] = defaultdict(set)
    standing: dict[tuple[Any, ...], dict[int, CorporateAction]] = defaultdict(dict)
    for version in held.select_related("action") if rows else ():
        seen[_event(version), _figures(version)].add(version.action_id)
        if _event(version.action) == _event(version):
            standing[_event(version)][version.action_id] = version.action
    # A row that any version ever had is not news: sending it again mustn't undo an amendment or a cancellation.
    fresh = [row for row in rows if (_event(row), _figures(row)) not in seen]
    for row in rows:
        for action in seen.get((_event(row), _figures(row)), ()):
            standing[_event(row)].pop(action, None)
    versions = [(row, standing[_event(row)].popitem()[1] if standing[_event(row)] else None) for row in fresh]
    changed = [(row, old) for row, old in versions if old]
    examples = [f"Row {row.row}, {row}: {old.in_words} → {row.in_words}" for row, old in changed[:20]]
    counts = Comparison(table.frame, len(fresh) - len(changed), len(changed), len(rows) - len(fresh), examples)
    return Matched(versions, counts)


def store(actor: User | None, table: Table, about: dict[str, Any], upload: Upload | None) -> str:
    matched = compare(table)
    if not matched.versions:
        return f"{matched.counts}; nothing to store"
    for version, amended in matched.versions:
        if amended and amended.status == CorporateAction.Status.AWAITING:
            raise ConflictError(f"{table.name}, row {version.row}: {amended} awaits confirmation; settle that first.")
        version.action = amended or CorporateAction(**version.terms)
        version.entered_by = actor
        version.upload = upload
        version.reason = f"From {table.name}"
        if upload:
            version.action.status = CorporateAction.Status.AWAITING
        else:
            version.state = Review.State.CONFIRMED
            version.reviewed_at = clock.now()
            vars(version.action).update(
                version.terms, status=CorporateAction.Status.CONFIRMED, in_force=True, cancelled=False
            )
    versions = [version for version, _ in matched.versions]
    earlier = [old for _, old in matched.versions if old]
    CorporateAction.objects.bulk_update(earlier, [*TERMS, "status", "in_force", "cancelled"], batch_size=500)
    CorporateAction.objects.bulk_create(
        [version.action for version, old in matched.versions if not old], batch_size=2000
    )
    for version in versions:
        version.action = version.action  # takes up the id that it now has
    outcome = "they await a second calculator"
    if upload:
        summary = f"Entered {counted(len(versions), 'corporate action')} from {table.name}"
        record("action.entered", actor, summary, upload=upload.pk, sha256=table.sha256)
    else:
        outcome = f"stored as batch {store_confirmed(actor, versions, table.name, **about).number}"
    ActionVersion.objects.bulk_create(versions, batch_size=2000)
    return f"{matched.counts}; {outcome}"
