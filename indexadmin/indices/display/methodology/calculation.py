"""What the index is, and how and when it is calculated."""

from calendar import month_name
from collections.abc import Iterator

from calculations.exchanges import EXCHANGES
from calculations.figures import figure, listed, percent
from calculations.rulebook import Rulebook
from calculations.rulebook.administration import Operations
from indexadmin.indices.display.methodology import overlays
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.display.methodology.phrasing import Phrasing

_VARIANTS = {"PR": "price return", "NTR": "net total return", "GTR": "gross total return"}
_ROUNDED = {"level": "levels", "close": "prices", "fx": "FX rates", "shares": "index shares", "divisor": "the divisor"}


def lines(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    variants = listed([_VARIANTS[one] for one in rules.variants])
    yield Line("Levels", "", f"In {rules.currency}, as {variants}, on {_days(rules)}.")
    tested = f" Levels before {rules.live_from} are back-tested." * (rules.start < (rules.live_from or rules.start))
    taken = f" Levels up to {rules.taken_over} are those of its former calculator." * bool(rules.taken_over)
    yield Line("Start", "", f"{figure(rules.base_level, 10)} on {rules.start}.{tested}{taken}")
    if rules.taken_over:
        yield Line("Taken over", "", f"After the close of {rules.taken_over}, from the former calculator's level.")
    yield from _stocks(rules) if rules.holds_stocks else overlays.lines(rules, say)
    yield from overlays.currencies(rules)
    yield from _own_data(rules)
    places = [
        f"{_ROUNDED.get(name, name)} to {count}" for name, count in rules.calculation.decimals if count is not None
    ]
    yield Line("Decimals", rules.calculation.clause, f"{listed(places)} decimal places.")
    yield from _operations(rules.operations)


def _own_data(rules: Rulebook) -> Iterator[Line]:
    formula = rules.calculation
    if formula.fx_source:
        yield Line("FX rates", formula.clause, f"Those of the source {formula.fx_source}, and no others.")
    if formula.withholding_tax:
        rates = listed([f"{percent(rate, 6)} in {country}" for country, rate in formula.withholding_tax.items()])
        yield Line("Withholding tax", formula.clause, f"{rates}; elsewhere as in the table of countries.")


def _days(rules: Rulebook) -> str:
    days = f"each trading day ({EXCHANGES[rules.calendar].name})" if rules.calendar in EXCHANGES else "weekdays"
    closed = listed([f"{int(day[3:])} {month_name[int(day[:2])]}" for day in rules.closed])
    return f"{days}, except {closed}" if closed else days


def _stocks(rules: Rulebook) -> Iterator[Line]:
    formula = rules.calculation
    where = "the paying security" if formula.formula == "shares" else "the whole index, through the divisor"
    which = "Special dividends are" if rules.variants == ("PR",) else "Those that a variant counts are"
    when = " Regular ones count as index points on their ex-day, and are reinvested after its close."
    when *= rules.reinvests_at_close and rules.variants != ("PR",)
    yield Line("Dividends", formula.clause, f"{which} reinvested in {where}.{when}")
    until = "it is dropped" if rules.maintenance.drop_children_after else "the next composition"
    treatments = (
        f"A spun-off child joins until {until}." if formula.spin_off == "add" else "A spin-off's value is reinvested.",
        "An acquirer that is held grows by the deal's terms."
        if formula.acquirer_grows
        else "An acquired member's value is spread pro rata." * (not rules.maintenance.reserves),
        "An insolvent member stays until the next composition."
        if formula.insolvent_stays
        else "An insolvent member leaves after one more close.",
    )
    yield Line("Corporate actions", formula.clause, " ".join(filter(None, treatments)))


def _operations(operations: Operations) -> Iterator[Line]:
    when = f"About {operations.in_words(operations.close_at)}{' on the next day' * operations.close_next_day}"
    fx = f", with FX of {operations.closing_fx}" if operations.closing_fx else ""
    yield Line("The close", "", f"{when}{fx}.")
    if hours := operations.intraday:
        period = f"from {operations.in_words(hours.opens)} to {operations.in_words(hours.closes)}"
        yield Line("Intraday", "", f"Every {hours.every_seconds} seconds {period}.")
    text = f"A level is held for checking if a stock moves over {percent(operations.large_move)} beyond the index."
    yield Line("Checks", "", text)
    yield Line(
        "In a disruption",
        "",
        f"No level; after {operations.disruption_days} trading days the {operations.then_decided_by} decides."
        if operations.disruption == "no_level"
        else "Last prices are carried, and the level is flagged.",
    )
