"""What a committee should know of the data behind a review."""

from collections.abc import Iterator
from datetime import timedelta

from calculations.arrays import positions
from calculations.reviews import lists
from calculations.reviews.plan import Draft
from calculations.reviews.sizing import undone_rights
from calculations.schedule import Schedule
from calculations.selection.fields import Fields

STALE_SESSIONS = 10


def warnings_of(draft: Draft, fields: Fields, schedule: Schedule) -> Iterator[str]:
    market, prices = fields.market, fields.prices
    yield from fields.warnings
    day = fields.day
    lapse = fields.rulebook.lapse
    row = prices.row(day)
    for column in prices.unquoted_since(day - timedelta(STALE_SESSIONS - 1), row, draft.verdicts.selected).tolist():
        if (age := prices.age(row, column) or 0) >= STALE_SESSIONS:
            yield f"The price of {fields.securities.ids[column]} has been carried for {age} sessions."
    for column in positions(fields.without_fx()).tolist():
        if draft.verdicts.candidates[column] and not draft.verdicts.selected[column]:
            yield (
                f"{fields.securities.ids[column]} can't be selected: there is no FX rate for "
                f"{fields.securities.currency[column]} on or before {day}."
            )
    yield from undone_rights(fields, draft.verdicts.selected & fields.members, schedule) if draft.plan else ()
    yield from lists.not_yet_traded(fields, draft.verdicts)
    if lapse and day > fields.rulebook.first_day:
        earlier = schedule.selected_between(day - timedelta(370), day - timedelta(1))
        last = earlier[-1].selection if earlier else fields.rulebook.first_day
        tables = (market.investees, market.rounds)
        if not (
            market.research.arrived(last, day, lapse.never)
            or any(table["date"].is_between(last, day, closed="right").any() for table in tables)
        ):
            used = "nothing lapses meanwhile" if lapse.without_research == "kept" else "what has not lapsed is used"
            yield f"No research has arrived since the review of {last}; {used}."
