"""Who is chosen: the screens and steps, the terms that they use, and what is left to the committee."""

from collections.abc import Iterator

from calculations.figures import counted, figure, listed, percent
from calculations.rulebook import Rulebook
from calculations.rulebook.selection import AnyOf, FieldRule, Overlap, Rank, Screen
from indexadmin.core.formats import choice
from indexadmin.indices.display.methodology.lines import Line, line_of
from indexadmin.indices.display.methodology.phrasing import Phrasing

_SOURCES = {
    "universe": "Every candidate of the pool that has a close and has had no exit.",
    "members": "The given list.",
}
_UNIVERSES = {"eligible": "all eligible securities", "screened": "those that pass the screens"}


def lines(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    selection = rules.selection
    of_baskets = f"Those that the rules of {listed([say.basket(one) for one in selection.baskets])} select on the day."
    yield Line("Candidates", selection.clause, _SOURCES.get(selection.source, of_baskets))
    if selection.max_price_age is not None:
        text = f"One whose last close is more than {counted(selection.max_price_age, 'session')} old is not eligible."
        yield Line("Old prices", selection.clause, text)
    for screen in selection.screens:
        yield from _step(screen, say)
    if one := selection.one_listing:
        share = (
            f" with at least {percent(one.prefer_from)} of the best other's {say(one.by)}" if one.prefer_from else ""
        )
        preferred = f"The one where {say(one.prefer)}, if there is one{share}; else the" if one.prefer else "The"
        yield line_of(one, "One listing per company", f"{preferred} one with the highest {say(one.by)}.")
    for step in selection.steps:
        yield from _step(step, say)
    if selection.minimum:
        yield Line("Too few", "", f"With fewer than {selection.minimum} members, the committee decides.")


def _screen(rule: Screen, say: Phrasing) -> Line:
    text, points = say.outline(rule.require)
    if rule.when:
        text = f"Where {say(rule.when)}: {text}"
    if rule.members:
        eased = "Members are exempt." if rule.members == "true" else f"Members need only: {say(rule.members)}."
        text = f"{eased} Others need {text.lower()}" if points and not rule.when else f"{text} {eased}"
    return line_of(rule, "Screen", text, points)


def _step(rule: Screen | AnyOf | Rank | Overlap, say: Phrasing) -> Iterator[Line]:
    match rule:
        case Screen():
            yield _screen(rule, say)
        case AnyOf():
            points = [f"{one.cited('Criterion')}: {say(one.require)}" for one in rule.criteria]
            yield line_of(rule, "Criteria", "Any of these:", points)
        case Rank():
            within = f" in each {say(rule.per)}" if rule.per else ""
            best = counted(rule.count, "company", "companies") if rule.per_company else rule.count
            listings = " A company's listings share the place of the best of them." * rule.per_company
            text = f"The {best} with the {say.order(rule.by)}{within}.{listings}{_buffers(rule)}"
            yield line_of(rule, "Rank", text)
        case Overlap():
            text = f"Those at the top of all these lists, which widen by 1% at a time until there are {rule.minimum}:"
            yield line_of(rule, "Overlap", text, [f"by {say.order(by)}" for by in rule.lists])
    if isinstance(rule, Screen | AnyOf) and (fallback := rule.fallback):
        among = f", among those that meet this: {say(fallback.among)}" if fallback.among != "true" else ""
        text = f"With fewer than {fallback.minimum}, the number is made up by {say.order(fallback.by)}{among}."
        yield line_of(fallback, "Fallback", text)


def _buffers(rule: Rank) -> str:
    text = f" Members ranked {rule.members_within} or better stay." if rule.members_within else ""
    if rule.members_within and rule.always_within is not None:
        sure = f"all ranked {rule.always_within} or better, then to " if rule.always_within else ""
        text = f" Places go first to {sure}members ranked {rule.members_within} or better, then to the best others."
    if rule.max_additions is not None:
        text += (
            f" While a member would be left out, {counted(rule.max_additions, 'newcomer')} at most may join, "
            "and the best such members keep the other places."
        )
    return text


def _default(field: FieldRule) -> str:
    if (value := field.default) is None:
        return ""
    words = choice(value) if isinstance(value, str) else figure(value, 10)
    return f" Where it is missing, it counts as {str(value).lower() if isinstance(value, bool) else words}."


def definitions(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    for name, field in rules.fields.items():
        if field.formula:
            text, points = say.outline(field.formula)
            if field.over:
                once = f"Worked out once, among {_UNIVERSES[field.over]}."
                text = f"{once} {text}" if points else f"{text} {once}"
            yield Line(say.label(name), field.clause, text, points)
        elif field.judgement:
            choices = f": {listed([choice(one) for one in field.choices], 'or')}" if field.choices else ""
            yield Line(say.label(name), field.clause, f"The committee's judgement{choices}.{_default(field)}")
        elif field.default is not None:
            yield Line(say.label(name), field.clause, f"From research.{_default(field)}")
    if investees := rules.investees:
        top = listed([f"{count} in {choice(category)}" for category, count in investees.top.items()])
        place = "keeps" if investees.public_keep_place else "frees"
        yield line_of(investees, "Top investees", f"By funding: {top}. One that has gone public {place} its place.")
        yield Line("Qualifying deal", investees.clause, *say.outline(investees.qualifying))
    if lapse := rules.lapse:
        kept = " While none newer arrives, nothing lapses." * (lapse.without_research == "kept")
        yield Line("Lapse", lapse.clause, f"Research older than {lapse.months} months counts as missing.{kept}")
    if returns := rules.returns:
        text = f"From {returns.days} annualised log returns, each over {returns.span} calculation days."
        yield Line("Volatility", returns.clause, text)
