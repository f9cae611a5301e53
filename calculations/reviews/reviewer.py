"""A review from its selection day to its fixing day."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

import numpy as np

from calculations.arrays import Days, Floats, Mask, day64, every, finite, positions, row_sums
from calculations.calendars import BeyondCalendarError
from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.frozen import replace
from calculations.levels import Calculation, State, Target
from calculations.reviews import lists
from calculations.reviews.between import Change, changed, handed_on
from calculations.reviews.overrides import override_rules, removed_by
from calculations.reviews.partial import (
    change_members,
    check_concentration,
    kept_children,
    kept_members,
    make_room,
    staying,
    triggered,
)
from calculations.reviews.plan import Draft, Override, Plan
from calculations.reviews.sizing import sized
from calculations.reviews.supplied import supplied_weights
from calculations.reviews.warnings import warnings_of
from calculations.rulebook import Rulebook
from calculations.rulebook.consistency import reads_held_weight
from calculations.rulebook.vocabulary import HELD_WEIGHT
from calculations.schedule import GIVEN_LIST, Review, Schedule
from calculations.selection.fields import Fields
from calculations.selection.returns import annualised_returns, volatility
from calculations.selection.select import screened, take_steps
from calculations.selection.verdicts import Verdicts
from calculations.weighting.bounds import UnmetLimitsError
from calculations.weighting.moves import Weights
from calculations.weighting.weigh import unweighable, weigh

# A basket's calculation days, and its first variant's unrounded levels on them.
BasketLevels = Callable[[str], tuple[Days, Floats]]


class Reviewer:
    def __init__(
        self,
        calculation: Calculation,
        baskets: Mapping[str, Rulebook] | None = None,
        levels: BasketLevels | None = None,
    ) -> None:
        self._calculation = calculation
        self._baskets = baskets or {}
        self._levels = levels
        self._rulebook, self._prices = calculation.rulebook, calculation.prices
        self._market = self._prices.market
        self._securities = self._prices.market.securities
        self.schedule = Schedule(self._rulebook, self._market.calendars)
        self._reads_weight = reads_held_weight(self._rulebook) and HELD_WEIGHT not in self._market.research.fields

    @finite
    def draft(
        self,
        review: Review,
        state: State | None,
        overrides: Iterable[Override] = (),
        *,
        indicative: bool = False,
        moved: date | None = None,
    ) -> Draft:
        """At the selection day's close, or with no state before the start. `indicative` weighs ahead of the fixing.

        `moved` is an effective day that a person has set.
        """
        overrides = list(overrides)
        for kind in sorted({one.action for one in overrides} - {"remove"}):
            self._rulebook.committee.check_override(kind)
        state = state and self._calculation.maintained(state)
        draft = self._if_due(review, state, overrides, indicative, review.moved_to(moved) if moved else review)
        if moved:
            return draft.moved_to(moved)
        if draft.review != review and self._rulebook.selection.source == "members":
            # It has rolled on its members' exchanges, perhaps past another list.
            return self._if_due(review, state, overrides, indicative, draft.review)
        return draft

    def _if_due(
        self, review: Review, state: State | None, overrides: list[Override], indicative: bool, final: Review
    ) -> Draft:
        """`final` has the days on which it will be carried out, which decide the lists that it meets."""
        rule = self.schedule.rule(review)
        held = self._current_weights(state) if state and self._reads_weight else None
        fields = self._fields(final, state.securities if state else (), held)
        cause = ""
        if state and rule:
            if listed := lists.cancelling(rule, final, fields):
                verdicts = Verdicts.all_in(fields.members, f"Given list: the list of {listed} cancels this review")
                return Draft(review, verdicts, None, cause=lists.cancellation(listed))
            if rule.when:
                fields.held_weights = self._current_weights(state)
                due, cause, verdicts = triggered(rule, fields)
                if not due:
                    return Draft(review, verdicts, None, cause=cause)
        draft = self._draft(review, state, fields, overrides, indicative)
        if state and rule and draft.plan and (kept := kept_children(rule, fields, state, overrides)):
            children = tuple(code for code in draft.plan.securities if code in kept)
            draft = replace(draft, plan=replace(draft.plan, children=children))
        return replace(draft, cause=cause) if cause else draft

    def _fields(
        self, review: Review, members: tuple[str, ...], held: Floats | None, sizes_on: date | None = None
    ) -> Fields:
        fields = Fields(self._rulebook, self._prices, review.selection, self._securities.mask(members), sizes_on)
        fields.list_day, fields.held_weights = self.schedule.lists_until(review), held
        fields.baskets, fields.review_name = self._baskets, review.name
        return fields

    def _draft(
        self, review: Review, state: State | None, fields: Fields, overrides: list[Override], indicative: bool
    ) -> Draft:
        rule = self.schedule.rule(review)
        members = state.securities if state else ()
        weights = None
        questions = []
        among: tuple[str, ...] = ()
        if state and rule and rule.concentration:
            if any(one.action != "remove" for one in overrides):
                raise CalculationError("A concentration check selects nobody, so it has nothing to override.")
            return self._check(review, state, fields, overrides)
        if rule and rule.keep_members and not lists.takes_effect_on_selection_day(fields):
            verdicts = kept_members(rule, fields)
            lists.without_those_phased_out(fields, verdicts, state.phase if state else None)
            lists.swap_before_fixing(fields, verdicts)
            lists.without_given_weight(fields, verdicts)
            universe = verdicts.selected
        else:
            verdicts = screened(fields, self._baskets)
            universe = verdicts.selected.copy()
            take_steps(fields, verdicts)
        self._weighable(fields, verdicts)
        runners_up = verdicts.runners_up
        if state and rule and rule.changes:
            kept = fields.members & ~self._securities.mask(
                state.uncomposed if rule.changes.start_from == "composition" else ()
            )
            full = verdicts.selected.copy()
            verdicts = change_members(rule.changes, fields, kept, universe, verdicts)
            override_rules(fields, verdicts, overrides)
            if (verdicts.selected == staying(fields, kept & ~removed_by(fields, overrides), "").selected).all():
                return self._finished(Draft(review, verdicts, None), fields)
            if rule.changes.weights == "make_room":
                among = self._names(full | (verdicts.selected & ~fields.members))
            else:
                self._weighable(fields, verdicts)
        else:
            override_rules(fields, verdicts, overrides)

        reserves = None if runners_up is None else self._reserves(runners_up, verdicts, overrides)
        plan: Plan | None = Plan(
            review, self._names(verdicts.selected), None, members, among, self._kept_weights(state), reserves=reserves
        )
        count = int(np.count_nonzero(verdicts.selected))
        minimum = self._rulebook.selection.minimum
        if minimum and count < minimum:
            questions.append(f"The rules select only {counted(count, 'member')}; the rulebook asks for {minimum}.")
        if not count:
            questions.append("No security is selected.")
            plan = None
        is_firm = review.fixing == review.selection or lists.gives_its_weights(review, self._rulebook)
        if plan and (indicative or is_firm):
            try:
                weights = self._weigh(plan, review.selection, state, fields.list_day)
            except UnmetLimitsError as error:
                questions.append(str(error))
                plan = None if is_firm else plan
        if plan and weights and is_firm:
            plan = self._with_weights(plan, weights, verdicts)
        return self._finished(Draft(review, verdicts, plan, weights, questions=tuple(questions)), fields)

    @finite
    def change(self, review: Review, state: State, change: Change, base: Mapping[str, float] | None = None) -> Draft:
        """Between reviews, of the holdings or else of the `base` weights of a composition that comes first.

        After an addition the whole index is weighted anew, as it always is where it holds real shares.
        """
        state = self._calculation.maintained(state)
        base = base or dict(zip(state.securities, self._calculation.weights(state).tolist(), strict=True))
        members = tuple(base)
        current = self._by_column(members, np.array(list(base.values())))
        fields = self._fields(review, members, current)
        verdicts = changed(fields, change)
        if change.leaves and not self._rulebook.holds_real_shares:
            securities = self._names(verdicts.selected)
            plan = Plan(review, securities, None, members, leaves=change.leaves, successor=change.joins)
            weights = handed_on(plan, fields, current, verdicts.selected)
        else:
            securities = self._names(self._weighable(fields, verdicts).selected)
            plan = Plan(review, securities, None, members, (), tuple(base.values()) if self._reads_weight else ())
            weights = self._weigh(plan, review.selection, state)
            if review.fixing == review.selection:
                plan = self._with_weights(plan, weights, verdicts)
        if change.joins and change.joins not in self._securities.names(weights.columns[weights.final > 0]):
            raise CalculationError(f"The rulebook's weighting gives {change.joins} no weight.")
        count, minimum = len(plan.securities), self._rulebook.selection.minimum or 0
        too_few = f"This leaves {counted(count, 'member')}; the rulebook asks for {minimum}."
        questions = (too_few,) if count < min(minimum, len(members)) else ()
        return self._finished(Draft(review, verdicts, plan, weights, questions=questions), fields)

    @finite
    def as_supplied(
        self, review: Review, ruled: Draft, state: State, weights: Mapping[str, float], overrides: Iterable[Override]
    ) -> Draft:
        """The rules' draft of a review, with a selection party's final weights. Its day rolls on those members."""
        state = self._calculation.maintained(state)
        fields = self._fields(review, state.securities, None)
        final = supplied_weights(ruled, fields, weights, overrides)
        plan = replace(ruled.plan, review=review) if ruled.plan else Plan(review, (), None, state.securities)
        reserves = plan.reserves and tuple(code for code in plan.reserves if code not in weights)
        plan = self._weighted(replace(plan, reserves=reserves), final)
        return self._finished(Draft(review, ruled.verdicts, plan, final, cause=ruled.cause), fields)

    @finite
    def fix(self, plan: Plan, state: State | None) -> tuple[Target, Weights | None]:
        """At the fixing day's close. Where the weights are only set now, their explanation comes too."""
        state = state and self._calculation.maintained(state)
        if plan.leaves and state:
            plan = replace(plan, children=tuple(sorted(state.uncomposed)))
            fields, alive = self._fields(plan.review, (), None), self._alive(plan, state.day, state)
            weights = handed_on(plan, fields, self._current_weights(state), alive)
            return self._target(self._weighted(plan, weights), state), weights
        if plan.weights is None:
            weights = self._weigh(plan, plan.review.fixing, state)
            return self._target(self._weighted(plan, weights), state), weights
        stays = self._alive(plan, plan.review.fixing, state)[self._securities.columns(plan.securities)]
        if every(stays):
            return self._target(plan, state), None
        if not stays.any():
            raise UnmetLimitsError("Every selected security has had an exit since the selection day.")
        target = self._target(plan.keeping(stays.tolist()), state)
        return replace(target, weights=target.weights / row_sums(target.weights)), None

    def _alive(self, plan: Plan, day: date, state: State | None) -> Mask:
        """All but those that have had an exit, and the plan's children that have been dropped."""
        alive: Mask = self._market.actions.exit_date > day64(day)
        if state and plan.children:
            alive[self._securities.columns(set(plan.children).difference(state.securities))] = False
        return alive

    def _target(self, plan: Plan, state: State | None) -> Target:
        shares, lists_until = (plan.factors, plan.price_factors), self.schedule.lists_until(plan.review)
        closes = {}
        if state and plan.children:
            children = state.uncomposed.intersection(plan.children, plan.securities)
            closes = {child: state.child_closes.get(child, 0) for child in sorted(children)}
        weights = np.fromiter(plan.weights or (), float, len(plan.securities))
        return Target(plan.securities, weights, *shares, plan.reserves, lists_until, plan.phase_days, closes)

    def _reserves(self, runners_up: tuple[int, ...], verdicts: Verdicts, overrides: list[Override]) -> tuple[str, ...]:
        """One that the committee has kept out doesn't come in by the back door."""
        ruled_on = {one.security for one in overrides}
        left_out = (str(self._securities.ids[column]) for column in runners_up if not verdicts.selected[column])
        return tuple(code for code in left_out if code not in ruled_on)[: self._rulebook.maintenance.reserves]

    def _check(self, review: Review, state: State, fields: Fields, removals: list[Override]) -> Draft:
        rule = self.schedule.rule(review)
        assert rule and rule.concentration
        try:
            verdicts, weights = check_concentration(rule.concentration, fields, self._current_weights(state), removals)
            weights = weights and sized(weights, fields, review.selection, review.selection, state.factors)
        except UnmetLimitsError as error:
            return Draft(review, staying(fields, fields.members, "Stays"), None, questions=(str(error),))
        if weights is None:
            return Draft(review, verdicts, None)
        plan = self._with_weights(Plan(review, (), None, state.securities), weights, verdicts)
        return self._finished(Draft(review, verdicts, plan, weights), fields)

    def _weigh(self, plan: Plan, day: date, state: State | None, list_day: date | None = None) -> Weights:
        # A list is weighted as of its own day, even where it was drafted ahead of that.
        review = replace(plan.review, selection=day) if plan.review.name == GIVEN_LIST else plan.review
        selection = review.selection
        alive = self._alive(plan, day, state)
        scope = self._securities.mask(plan.weighed_among or plan.securities) & alive
        sizes_on = day if self._rulebook.weighting.sizes_on == "fixing" else selection
        held = self._by_column(plan.members, np.array(plan.member_weights)) if plan.member_weights else None
        fields = self._fields(review, plan.members, held, sizes_on).within(scope)
        fields.list_day = list_day or fields.list_day
        weights = weigh(fields, lambda basket: self._volatility_of(basket, selection))
        if plan.weighed_among and state:
            weights = self._with_room(plan, weights, state, alive)
        return sized(weights, fields, sizes_on, day, state.factors if state else {})

    def _with_room(self, plan: Plan, weights: Weights, state: State, alive: Mask) -> Weights:
        members = self._securities.mask(plan.members)
        additions = self._securities.mask(plan.securities) & ~members & alive
        if not additions.any() and set(plan.members) <= set(plan.securities):
            raise UnmetLimitsError("Every addition has had an exit since the selection day.")
        dropped = members & ~self._securities.mask(plan.securities)
        return make_room(weights, additions, self._current_weights(state) * (alive & ~dropped))

    def _with_weights(self, plan: Plan, weights: Weights, verdicts: Verdicts) -> Plan:
        def why(column: int) -> str:
            return moves[-1].rule if (moves := weights.moves.get(column)) else f"{weights.basis}: its weight is zero"

        if not every(held := weights.final > 0):
            verdicts.record((column, False, why(column)) for column in weights.columns[~held].tolist())
        return self._weighted(plan, weights)

    def _weighted(self, plan: Plan, weights: Weights) -> Plan:
        plan = replace(
            plan,
            securities=self._securities.names(weights.columns),
            weights=tuple(weights.final.tolist()),
            weighed_among=(),
            member_weights=(),
            factors=weights.factors,
            price_factors=weights.price_factors,
        )
        return plan if every(held := weights.final > 0) else plan.keeping(held.tolist())

    def _weighable(self, fields: Fields, verdicts: Verdicts) -> Verdicts:
        verdicts.record(unweighable(fields.within(verdicts.selected.copy())))
        return verdicts

    def _finished(self, draft: Draft, fields: Fields) -> Draft:
        warnings = tuple(warnings_of(draft, fields, self.schedule))
        if draft.plan is None:
            return replace(draft, warnings=warnings)
        incoming = draft.verdicts.selected
        self._prices.require(self._prices.row(fields.day), positions(incoming), self._rulebook.currency)
        rolls = (rule := self.schedule.rule(draft.review)) and rule.roll_on_members
        exchanges = set(self._securities.exchange[incoming | fields.members].tolist()) if rolls else ()
        try:
            review = self.schedule.rolled(draft.review, exchanges)
        except BeyondCalendarError as error:
            question = f"The effective day can't be found. {error}"
            return replace(draft, plan=None, warnings=warnings, questions=(*draft.questions, question))
        if exchanges:
            warnings += tuple(self._market.calendars.assumptions(exchanges, review.scheduled, review.effective))
        phase_days = rule.phase_days if rule else 1
        if review != draft.review or phase_days > 1:
            draft = replace(draft, review=review, plan=replace(draft.plan, review=review, phase_days=phase_days))
        return replace(draft, warnings=warnings) if warnings else draft

    def _volatility_of(self, basket: str, day: date) -> float:
        rule = self._rulebook.returns
        assert rule and self._levels
        days, levels = self._levels(basket)
        end = int(np.searchsorted(days, day64(day), side="right"))
        needed = rule.days + rule.span
        if end < needed:
            raise CalculationError(f"The volatility of {basket} needs {needed} levels up to {day}, but it has {end}.")
        window = slice(end - needed, end)
        return float(volatility(annualised_returns(days[window], levels[window, None], rule.span))[0])

    def _current_weights(self, state: State) -> Floats:
        return self._by_column(state.securities, self._calculation.weights(state))

    def _kept_weights(self, state: State | None) -> tuple[float, ...]:
        return tuple(self._calculation.weights(state).tolist()) if state and self._reads_weight else ()

    def _by_column(self, securities: tuple[str, ...], values: Floats) -> Floats:
        spread = np.zeros(len(self._securities))
        spread[self._securities.columns(securities)] = values
        return spread

    def _names(self, mask: Mask) -> tuple[str, ...]:
        return self._securities.names(positions(mask))
