from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

from calculations.figures import counted
from calculations.reviews import Override
from calculations.reviews.account import Account, StoredReview
from calculations.reviews.between import Change
from calculations.schedule import Review
from indexadmin.governance.figures import Figure, Figures
from indexadmin.governance.kinds import Content
from indexadmin.market.models import Security

QUESTION = ": a question for the committee"  # ends the title of one that has any
_MOST_NAMED = 12


def names_of(codes: Iterable[str]) -> str:
    names = sorted(map(str, Security.named(codes).values()))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


@dataclass(frozen=True)
class Supplied:
    """A selection party's final weights. Where a review has them, each weight's `start` is the rules' own."""

    party: str
    weights: Mapping[str, float]
    note: str


@dataclass(frozen=True, kw_only=True)
class Rebalance(Account, Content):
    kind = "rebalance"
    between_reviews: ClassVar[bool] = False  # a member's change, which starts from whatever comes before it

    as_scheduled: StoredReview
    current: Mapping[str, float]  # the weights that it replaces
    current_from: date | None = None  # where those are of a composition that comes in between
    groups: Mapping[str, Mapping[str, str]] | None = None  # what the before-and-after charts group by
    traded: Mapping[str, float] | None = None  # a day, in the index currency
    overrides: tuple[Override, ...] = ()
    removals: tuple[Override, ...] = ()  # that the committee has decided since the selection, and that it follows
    supplied: Supplied | None = None
    moved: date | None = None  # an effective day that a person has set
    list_batch: int | None = None  # of the members list that it follows

    @staticmethod
    def key_of(review: Review) -> str:
        return f"{review.name} {review.scheduled}"

    @property
    def targets(self) -> dict[str, float | None]:
        """The members proposed, with their weights where those are known."""
        if not self.plan:
            return dict(self.current)
        weights = {code: weight.final for code, weight in self.weights.items()}
        return {code: weights.get(code) for code in self.plan.securities if weights.get(code) != 0}

    @property
    def change(self) -> Change:
        """What a member has asked for, which in a review is nothing."""
        return Change()

    @property
    def weighting(self) -> str:
        if self.supplied:
            return "supplied by the selection party"
        return "fixed" if self.plan and self.plan.weights else f"set by the rulebook on {self.review.fixing}"

    @property
    def ruled(self) -> dict[str, float]:
        """What the rules give, where a selection party has supplied the weights."""
        return {code: one.start for code, one in self.weights.items() if one.start} if self.supplied else {}

    def summary(self) -> list[str]:
        if not self.plan:
            return [*filter(None, [self.cause]), *self.questions, "The index keeps its composition."]
        before, after = self.current.keys(), self.targets.keys()
        closes = self.plan.phase_days
        changes = {"Added": after - before, "Removed": before - after}
        return [
            *filter(None, [self.cause]),
            f"{counted(len(after), 'member')}, with weights {self.weighting}.",
            *([f"The change is spread over {closes} closes, from that of {self.review.effective}."] * (closes > 1)),
            *(f"{verb}: {names_of(codes)}." for verb, codes in changes.items() if codes),
            *(f"Override: {one.action} {names_of([one.security])}. {one.reason}" for one in self.overrides),
            *self.questions,
        ]

    def figures(self) -> Figures:
        """Indicative weights are among them, as the selection day's data gives them."""
        targets, names = self.targets, Security.named(self.securities())
        figures: dict[str, Figure] = {}
        for code in sorted(self.securities()) if self.plan else ():
            name, weight = f"{names[code]} ({code})", targets.get(code)
            figures[name] = "an addition" if code not in self.current else "kept" if code in targets else "a deletion"
            figures |= {} if weight is None else {f"The weight of {name}": weight}
        return figures | self.sizes()

    def sizes(self) -> dict[str, Figure]:
        """What else the vote settles: the figures behind real shares, and the reserves."""
        members = {code: self.weights[code] for code in self.targets if code in self.weights} if self.plan else {}
        members = {code: one for code, one in members.items() if one.factors or one.price_factor}
        names = Security.named(members) if members else {}
        figures: dict[str, Figure] = {}
        for code, one in members.items():
            name = f"{names[code]} ({code})"
            if one.factors:
                figures[f"The shares outstanding of {name}"] = f"{one.factors.shares_outstanding:,.12g}"
                figures[f"The free float of {name}"] = one.factors.free_float
                figures[f"The capping factor of {name}"] = one.factors.capping_factor
            else:
                figures[f"The price factor of {name}"] = f"{one.price_factor:,.12g}"
        if self.plan and self.plan.reserves:
            figures["The reserves"] = ", ".join(map(Security.label, self.plan.reserves))
        return figures

    def securities(self) -> set[str]:
        return {*self.current, *self.targets}
