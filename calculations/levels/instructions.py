"""A committee's choices about single events, which replace the rulebook's defaults."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Treatment = Literal["hold", "keep", "remove", "take_up_rights", "decline_rights", "add_child", "reinvest_child"]


@dataclass(frozen=True)
class Instruction:
    """Carried out at the open of the first calculation day on or after `day`.

    `hold` keeps a member at its last price until the next composition, and `keep` at its market prices, whatever exit
    it has that day. A hold is at `price` where given; with `at_close`, it is at that day's own close.
    `remove` takes one out, with or without an action, at `price` where given and in favour of
    `successor` where named. The others choose how that day's rights issue or spin-off is treated.
    """

    day: date
    security: str
    treatment: Treatment
    price: float | None = None
    successor: str | None = None
    acquirer_grows: bool | None = None
    child: str | None = None  # which of several spin-offs is meant
    at_close: bool | None = None
