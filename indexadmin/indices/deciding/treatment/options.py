"""The treatments that a rulebook leaves a committee for one event, as instructions to the engine."""

from dataclasses import dataclass
from datetime import date
from functools import partial

from calculations.actions import EXITS
from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.rulebook import Rulebook
from indexadmin.core.refusals import RefusalError
from indexadmin.market.models.actions import Terms

LABELS = {
    "spread": "Remove it, and spread its value pro rata",
    "acquirer_grows": "Remove it; the acquirer grows by the deal's terms",
    "successor": "Replace it with a successor",
    "hold": "Hold it at its last price until the next composition",
    "keep": "Keep it at market prices until the next composition",
    "bear_the_fall": "Bear the fall through one more close, then remove it",
    "write_down": "Write it down, and remove it",
    "add_child": "Add the child",
    "reinvest_child": "Drop the child, and reinvest its value",
    "add_child_remove_other": "Add the child, and remove another member",
    "take_up_rights": "Take up the rights",
    "decline_rights": "Decline the rights",
}
# Where these lapse undecided, the rulebook's default has been applied and there is nothing left to choose.
ONE_DAY_ONLY = ("spin_off", "rights")
_HELD_MEANWHILE = ("acquisition", "takeover_bid", "delisting", "nationalisation")


@dataclass(frozen=True)
class Choice:
    treatment: str
    other: str = ""  # the successor, or the member to remove
    price: float | None = None
    also: tuple[str, ...] = ()  # the other members that the event affects, and that are held with it

    def to_json(self) -> dict[str, object]:
        """With its defaults, bar that of the field that the first release lacked."""
        return {name: value for name, value in vars(self).items() if value or name != "also"}


def is_held_meanwhile(rules: Rulebook, terms: Terms) -> bool:
    return rules.committee.while_undecided == "hold" and terms.type in _HELD_MEANWHILE


def offered(rules: Rulebook, terms: Terms, held: tuple[str, ...], *, on_the_day: bool) -> list[str]:
    """The first is what a backtest does. After the ex-date, only what can still be done is left."""
    with_successor = ["successor"] if rules.committee.successors else []
    holding = ["hold"] if rules.committee.successors else []
    match terms.type:
        case "rights":
            return ["take_up_rights", "decline_rights"]
        case "spin_off":
            both = ["add_child", "reinvest_child"]
            return [*(both if rules.calculation.spin_off == "add" else both[::-1]), "add_child_remove_other"]
        case "insolvency" if on_the_day:
            leaves = "spread" if terms.price is not None else "bear_the_fall"
            first = ["keep", leaves] if rules.calculation.insolvent_stays else [leaves, "keep"]
            return list(dict.fromkeys([*first, "spread", "write_down", *with_successor]))
        case "insolvency":
            return ["keep", "spread", "write_down", *with_successor]
        case "takeover_bid" | "suspension":
            return ["keep", "spread", *with_successor, *holding, "write_down"]
        case "exchange_change":
            return ["successor", "spread", "keep"]
    removal = ["spread"]
    if on_the_day and terms.type == "acquisition" and terms.ratio and terms.other in held:
        removal.insert(0 if rules.calculation.acquirer_grows else 1, "acquirer_grows")
    return [*removal, *with_successor, *holding, "write_down"]


def instructions(choice: Choice, terms: Terms, day: date, *, on_the_day: bool) -> Instructions:
    """For all but a hold, whose price `freezing` finds."""
    own = partial(DecidedInstruction, day, terms.security)
    # Later than the ex-date the engine no longer sees the exit, and so must be told its price.
    price = float(terms.price) if terms.type in EXITS and terms.price is not None and not on_the_day else None
    match choice.treatment:
        case "spread" | "acquirer_grows":
            return (own("remove", price, acquirer_grows=choice.treatment == "acquirer_grows"),)
        case "successor":
            return (own("remove", price, successor=_other(choice, terms, "a successor")),)
        case "write_down":
            return (own("remove", choice.price or 0.0, acquirer_grows=False),)
        case "bear_the_fall":
            return (own("remove"),)
        case "add_child_remove_other":
            leaving = DecidedInstruction(day, _other(choice, terms, "the member to remove"), "remove")
            return own("add_child", child=terms.other), leaving
        case "add_child" | "reinvest_child":
            return (own(choice.treatment, child=terms.other),)
        case "keep" | "take_up_rights" | "decline_rights":
            return (own(choice.treatment),)
    raise RefusalError(f"There is no treatment {choice.treatment!r}.")


def _other(choice: Choice, terms: Terms, what: str) -> str:
    if not choice.other or choice.other == terms.security:
        raise RefusalError(f"This treatment needs {what}.")
    return choice.other
