"""A rulebook in words, clause by clause."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass

from calculations.exchanges import EXCHANGES
from calculations.expressions import Node, parse
from calculations.figures import figure, percent
from calculations.rulebook import Rulebook
from calculations.rulebook.base import Rule
from calculations.rulebook.reviews import ReviewRule
from calculations.rulebook.selection import AnyOf, Overlap, Rank, Screen
from calculations.rulebook.vocabulary import STANDARD_FIELDS, STANDARD_RESEARCH
from calculations.rulebook.weighting import Cap, Floor, GroupCap, Limit
from indexadmin.market.wording import type_name

_SIGNS = {">=": "is at least", ">": "is more than", "<=": "is at most", "<": "is less than", "==": "is", "!=": "is not"}
_DATE_SIGNS = _SIGNS | {
    ">=": "is no earlier than",
    ">": "is later than",
    "<=": "is no later than",
    "<": "is earlier than",
}
_OPERATORS = {"+": "+", "-": "−", "*": "×", "/": "÷"}
_SPREADS = {"equal": "in equal points", "pro_rata": "pro rata"}
_VARIANTS = {"PR": "price return", "NTR": "net total return", "GTR": "gross total return"}


@dataclass(frozen=True)
class Line:
    name: str
    clause: str
    text: str


def _listed(items: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(items[:-1]), items[-1])))


class Methodology:
    def __init__(self, rulebook: Rulebook) -> None:
        self._rules = rulebook

    def sections(self) -> list[tuple[str, list[Line]]]:
        parts = {"The index": self._index, "Schedule": self._schedule}
        if self._rules.holds_stocks:
            parts |= {
                "Selection": self._selection,
                "Weights": self._weights,
                "Definitions": self._fields,
                "Discretion": self._discretion,
            }
        return [(title, lines) for title, part in parts.items() if (lines := list(part()))]

    def words(self, expression: str) -> str:
        return self._words(parse(expression))

    def _label(self, name: str) -> str:
        own = self._rules.fields.get(name)
        standard = STANDARD_FIELDS[name].wording if name in STANDARD_FIELDS else STANDARD_RESEARCH.get(name)
        return (own and own.label) or (standard.label if standard else name.replace("_", " "))

    def _is_money(self, node: Node) -> bool:
        own = self._rules.fields.get(node.name)
        standard = STANDARD_FIELDS.get(node.name)
        return node.kind != "text" and (own.unit if own else standard and standard.wording.unit) == "money"

    def _words(self, node: Node, nested: bool = False) -> str:
        parts = [self._words(part, nested=node.kind in ("and", "or", "not", "*", "/")) for part in node.parts]
        match node.kind:
            case "field":
                return self._label(node.name)
            case "text":
                return node.name.replace("_", " ")
            case "number" | "flag":
                return node.source.replace("_", ",")
            case "not" if node.parts[0].kind == "in":
                return parts[0].replace(" is ", " is not ", 1)
            case "not" | "negative":
                return f"{'not ' if node.kind == 'not' else '−'}{parts[0]}"
            case "in":
                return f"{parts[0]} is {_listed(parts[1:], 'or')}"
            case "call":
                return self._call(node, parts)
            case sign if sign in _SIGNS:
                currency = self._rules.selection.currency or self._rules.currency
                money = f"{currency} " if self._is_money(node.parts[0]) and node.parts[1].kind == "number" else ""
                signs = _DATE_SIGNS if node.parts[1].name == "months_before" else _SIGNS
                return f"{parts[0]} {signs[sign]} {money}{parts[1]}"
        joined = f" {_OPERATORS.get(node.kind, node.kind)} ".join(parts)
        return f"({joined})" if nested and node.kind not in "*/" else joined

    def _call(self, node: Node, parts: list[str]) -> str:
        match node.name:
            case "value_traded" | "traded_share":
                return f"{self._label(node.name)} over {parts[0]} months"
            case "months_before":
                return f"{parts[0]} months before the selection day"
            case "has":
                return f"{_listed(parts)} {'is' if len(parts) == 1 else 'are'} known"
            case "default":
                return f"({parts[0]}; where unknown, {_listed(parts[1:], 'or else')})"
            case "if":
                return f"{parts[1]} where {parts[0]}, otherwise {parts[2]}"
            case "min" | "max":
                return f"the {'lower' if node.name == 'min' else 'higher'} of {_listed(parts)}"
            case "mean":
                return f"the mean {' of those that are '.join(parts)}"
            case "market_of":
                return f"the market class of {parts[0]}"
        return f"{node.name}({', '.join(parts)})"

    def _order(self, by: tuple[str, ...]) -> str:
        nodes = [parse(formula) for formula in by]
        return ", then ".join(
            f"lowest {self._words(node.parts[0])}" if node.kind == "negative" else f"highest {self._words(node)}"
            for node in nodes
        )

    def _index(self) -> Iterator[Line]:
        rules = self._rules
        formula = self._rules.calculation
        days = f"sessions of {EXCHANGES[rules.calendar].name}" if rules.calendar in EXCHANGES else "weekdays"
        closed = (
            f", except {_listed([f'{int(day[3:])} {calendar.month_name[int(day[:2])]}' for day in rules.closed])}"
            if rules.closed
            else ""
        )
        yield Line(
            "Levels",
            "",
            f"In {rules.currency}, as {_listed([_VARIANTS[one] for one in rules.variants])}, on {days}{closed}.",
        )
        yield Line("Start", "", f"{figure(rules.base_level, 10)} on {rules.start}.")
        if rules.hedge:
            text = (
                f"The basket {rules.hedge.of}, with its {_listed(list(rules.hedge.currencies))} "
                f"hedged into {rules.currency} daily at 3-month rates."
            )
            yield Line("Currency hedge", rules.hedge.clause, text)
        elif rules.combination:
            legs = _listed([f"{percent(weight)} of {leg}" for leg, weight in rules.combination.legs.items()])
            yield Line(
                "Combination",
                rules.combination.clause,
                f"{legs}, financed at the 3-month rate over {rules.combination.financing_days} days.",
            )
        else:
            where = "the paying security" if formula.formula == "shares" else "the whole index, through the divisor"
            yield Line("Dividends", formula.clause, f"Reinvested in {where}.")
            treatments = (
                "A spun-off child joins until the next composition."
                if formula.spin_off == "add"
                else "A spin-off's value is reinvested.",
                "An acquirer that is held grows by the deal's terms."
                if formula.acquirer_grows
                else "An acquired member's value is spread pro rata.",
                "An insolvent member stays until the next composition."
                if formula.insolvent_stays
                else "An insolvent member leaves after one more close.",
            )
            yield Line("Corporate actions", formula.clause, " ".join(treatments))
        yield Line(
            "Decimals",
            formula.clause,
            "; ".join(f"{name} {places}" for name, places in formula.decimals if places is not None).capitalize() + ".",
        )
        operations = rules.operations
        when = (
            f"About {operations.close_at:%H:%M} {operations.time_zone}{' on the next day' * operations.close_next_day}"
        )
        yield Line(
            "The close", "", f"{when}{f', with FX of {operations.closing_fx}' if operations.closing_fx else ''}."
        )
        if hours := operations.intraday:
            yield Line(
                "Intraday", "", f"Every {hours.every_seconds} seconds from {hours.opens:%H:%M} to {hours.closes:%H:%M}."
            )
        no_level = (
            f"No level; after {operations.disruption_days} trading days the {operations.then_decided_by} decides."
        )
        yield Line(
            "In a disruption",
            "",
            no_level if operations.disruption == "no_level" else "Last prices are carried, and the level is flagged.",
        )

    def _schedule(self) -> Iterator[Line]:
        if self._rules.selection.source == "members":
            yield Line(
                "Given list",
                self._rules.selection.clause,
                "Each date of the members list is a review, in effect after that close.",
            )
        for rule in self._rules.reviews:
            months = (
                "every month"
                if len(rule.months) == 12
                else _listed([calendar.month_name[month] for month in sorted(rule.months)])
            )
            venues = [*rule.roll_on, *(["every member's exchange"] if rule.roll_on_members else [])]
            roll = f"a {'full ' * rule.full_sessions}session at {_listed(venues)}" if venues else "a calculation day"
            days = f"Selection: {_day(rule.selection)}. Fixing: {_day(rule.fixing)}."
            text = (
                f"Scheduled for the {rule.effective} of {months}; effective then or, "
                f"if that is not {roll}, on the {rule.roll} one. {days}"
            )
            yield Line(rule.name[:1].upper() + rule.name[1:], rule.clause, " ".join((text, *self._partial(rule))))

    def _partial(self, rule: ReviewRule) -> Iterator[str]:
        if check := rule.concentration:
            yield (
                f"Only if a holding weighs more than {percent(check.trigger)}: "
                f"all above {percent(check.cap)} are cut to that, and the excess is spread {_SPREADS[check.spread]}."
            )
        if changes := rule.changes:
            yield f"Adds selected non-members where {self.words(changes.add)}" + (
                f", within {changes.maximum} holdings." if changes.maximum else "."
            )
            if changes.remove != "false":
                yield f"Removes members where {self.words(changes.remove)}" + (
                    f", but keeps {changes.minimum}." if changes.minimum else "."
                )
            yield (
                "If anyone changes, all are weighted anew."
                if changes.weights == "anew"
                else "The holdings are scaled pro rata to make room."
            )

    def _selection(self) -> Iterator[Line]:
        selection = self._rules.selection
        sources = {
            "universe": "Every candidate of the pool that has a close and has had no exit.",
            "members": "The given list.",
        }
        yield Line(
            "Candidates",
            selection.clause,
            sources.get(selection.source)
            or f"Those that the rules of {_listed(list(selection.baskets))} select on the day.",
        )
        for screen in selection.screens:
            yield from self._step(screen)
        if one := selection.one_listing:
            share = (
                f" and has at least {percent(one.prefer_from)} of the best other's {self.words(one.by)}"
                if one.prefer_from
                else ""
            )
            preferred = (
                f"The one where {self.words(one.prefer)}, if there is one{share}; else the" if one.prefer else "The"
            )
            yield _line(one, "One listing per company", f"{preferred} one with the highest {self.words(one.by)}.")
        for step in selection.steps:
            yield from self._step(step)
        if selection.minimum:
            yield Line("Too few", "", f"With fewer than {selection.minimum} members, the committee decides.")

    def _step(self, rule: Screen | AnyOf | Rank | Overlap) -> Iterator[Line]:
        match rule:
            case Screen():
                text = (
                    f"Where {self.words(rule.when)}: {self.words(rule.require)}."
                    if rule.when
                    else f"{self.words(rule.require)}."
                )
                members = (
                    "are exempt"
                    if rule.members == "true"
                    else f"need only: {self.words(rule.members)}"
                    if rule.members
                    else ""
                )
                yield _line(rule, "Screen", text + (f" Members {members}." if members else ""))
            case AnyOf():
                yield _line(rule, "Criteria", "Any one of the following is enough.")
                yield from (
                    _line(criterion, "Criterion", f"{self.words(criterion.require)}.") for criterion in rule.criteria
                )
            case Rank():
                buffer = f" Members ranked {rule.members_within} or better stay." if rule.members_within else ""
                yield _line(
                    rule,
                    "Rank",
                    f"The {rule.count} with the "
                    f"{self._order(rule.by)}{f' in each {self.words(rule.per)}' if rule.per else ''}.{buffer}",
                )
            case Overlap():
                lists = _listed([f"by {self._order(by)}" for by in rule.lists])
                yield _line(
                    rule,
                    "Overlap",
                    f"Those at the top both {lists}, widening by 1% at a time until there are {rule.minimum}.",
                )
        if isinstance(rule, Screen | AnyOf) and (fallback := rule.fallback):
            among = f" where {self.words(fallback.among)}" if fallback.among != "true" else ""
            yield _line(
                fallback,
                "Fallback",
                f"With fewer than {fallback.minimum}, those with the "
                f"{self._order(fallback.by)}{among} make up the number.",
            )

    def _weights(self) -> Iterator[Line]:
        rule = self._rules.weighting
        text = {
            "equal": "Equal.",
            "price": "One share of each member.",
            "given": "As the members list gives them.",
        }.get(rule.scheme)
        if rule.multipliers:
            factors = [f"{pool} {figure(factor)}".replace("_", " ") for pool, factor in rule.multipliers.items()]
            text = f"By {self.words(rule.by or '')}: {_listed(factors)}."
            text += (
                f" Each gets its multiplier ÷ N, and {rule.remainder_to} splits the rest." if rule.remainder_to else ""
            )
        elif bound := rule.volatility:
            relax = (
                f", raised by {percent(bound.step)} at a time up to {percent(bound.up_to)} while that can't be met"
                if bound.up_to
                else ""
            )
            text = (
                f"The highest {self.words(rule.by or '')} with a volatility of "
                f"at most {percent(bound.share)} of that of {bound.of}{relax}."
            )
        yield _line(
            rule, "Scheme", text or f"In proportion to {self.words(rule.formula or '')}, on the {rule.sizes_on} day."
        )
        if rule.limits and not rule.volatility:
            yield Line(
                "Limits",
                "",
                "All are met at once, as near to those weights as can be."
                if rule.joint
                else "Applied in this order; each stays in force.",
            )
        for limit in rule.limits:
            spread = (
                f" What that moves is spread {_SPREADS[limit.spread]}."
                if not rule.joint and hasattr(limit, "spread")
                else ""
            )
            yield _line(limit, "Limit", self._limit(limit) + spread)

    def _limit(self, limit: Limit) -> str:
        if not isinstance(limit, Cap | Floor | GroupCap):
            return f"The {limit.count} largest weights: at most {percent(limit.max, 6)} together."
        where = f" where {self.words(limit.where)}" if limit.where != "true" else ""
        if isinstance(limit, Floor):
            return (
                f"Members{where} below {percent(limit.min, 6)} are "
                f"{'dropped' if limit.below == 'drop' else 'raised to that'}."
            )
        if isinstance(limit, GroupCap):
            return (
                f"{f'Each {self.words(limit.per)}' if limit.per else 'All members'}{where}: "
                f"at most {percent(limit.max, 6)} together."
            )
        who = f"The {limit.largest} largest members" if limit.largest else "Members"
        return (
            f"{who}{where}{f', after the {limit.except_largest} largest' if limit.except_largest else ''}: "
            f"at most {percent(limit.max, 6)} each."
        )

    def _fields(self) -> Iterator[Line]:
        rules = self._rules
        for name, field in rules.fields.items():
            if field.formula or field.judgement:
                choices = (
                    f": {_listed([one.replace('_', ' ') for one in field.choices], 'or')}" if field.choices else ""
                )
                text = f"{self.words(field.formula)}." if field.formula else f"The committee's judgement{choices}."
                yield _line(Rule(clause=field.clause), self._label(name), text)
        if investees := rules.investees:
            top = _listed([f"{count} in {category.replace('_', ' ')}" for category, count in investees.top.items()])
            place = "keeps" if investees.public_keep_place else "frees"
            yield _line(investees, "Top investees", f"By funding: {top}. One that has gone public {place} its place.")
            yield Line("Qualifying deal", investees.clause, f"{self.words(investees.qualifying).capitalize()}.")
        if rules.lapse:
            yield Line(
                "Lapse", rules.lapse.clause, f"Research older than {rules.lapse.months} months counts as missing."
            )
        if rules.returns:
            yield Line(
                "Returns",
                rules.returns.clause,
                f"{rules.returns.days} annualised log returns, each over {rules.returns.span} calculation days.",
            )

    def _discretion(self) -> Iterator[Line]:
        rule = self._rules.committee
        text = (
            "The committee may include, exclude or postpone any stock, with a reason."
            if rule.overrides
            else "The committee confirms or rejects a review, but can't override it."
        )
        yield Line("Reviews", rule.clause, text)
        if rule.events:
            meanwhile = " Until it has decided on an exit, the member is held at its last price." * (
                rule.while_undecided == "hold"
            )
            yield Line(
                "Events",
                rule.clause,
                f"It chooses the treatment of: {_listed([type_name(one).lower() for one in rule.events])}.{meanwhile}",
            )
        if rule.fast_track:
            yield Line(
                "Fast track",
                rule.clause,
                "It may add a new listing that passes every screen; the index is then weighted anew.",
            )
        if rule.oversight:
            yield Line("Amendments", "", f"Decided by {rule.oversight}.")


def _day(phrase: str) -> str:
    *lead, anchor = phrase.split()
    return " ".join((*lead, f"the {anchor} day"))


def _line(rule: Rule, name: str, text: str) -> Line:
    name = rule.name or name
    return Line(name[:1].upper() + name[1:], rule.clause, text[:1].upper() + text[1:])
