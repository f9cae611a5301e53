"""What is left to people, and what licensees hear of it."""

from collections.abc import Iterator

from calculations.figures import counted, listed, percent
from calculations.rulebook import Rulebook, parse_rulebook
from calculations.rulebook.administration import UnlessRejected
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.display.methodology.phrasing import Phrasing
from indexadmin.market.wording import type_name


def lines(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    rule = rules.committee
    yield Line("Decisions", "", "A committee decides by vote. Nobody votes on what they have written.")
    if rules.holds_stocks:
        yield from _over_stocks(rules, say)
    text = "Where an input of a published level is corrected, the committee restates it, or corrects from then on."
    yield Line("Corrections", "", text)
    formed = ", where one has been formed" * bool(rule.oversight and rule.oversight_optional)
    text = f"Decided by {rule.oversight or 'the committee'}{formed}. Earlier days keep the earlier rules."
    yield Line("Amendments", "", f"{text} The rules are reviewed each year.")


def _over_stocks(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    rule = rules.committee
    yield Line(
        "Reviews",
        rule.clause,
        f"The committee may {listed(rule.override_kinds, 'or')} any stock, with a reason."
        if rule.override_kinds
        else "The committee confirms or rejects a review, but can't override it.",
    )
    if judged := [say.label(name) for name, field in rules.fields.items() if field.judgement]:
        yield Line("Classifications", "", f"It classifies each company, with a rationale, on: {listed(judged)}.")
    if rule.events:
        text = f"It chooses the treatment of: {listed([type_name(one).lower() for one in rule.events])}."
        if rule.takeover_bid_above:
            text += (
                f" A takeover bid counts only if it is for more than {percent(rule.takeover_bid_above)} of the votes."
            )
        text += " It may name a successor, or hold the member at its last price." * rule.successors
        if rule.while_undecided == "hold":
            text += " Until it has decided on an exit, the member is held at its last price."
        if rule.hold_price == "event_day":
            text += " That is its price on the day on which the event came into effect, even if it trades on."
        yield Line("Events", rule.clause, text)
    if rule.change_kinds:
        yield Line("Between reviews", rule.clause, " ".join(changes_in_words(rules)))
    if supplied := [{"pool": "the pool", "weights": "the final weights"}.get(one, one) for one in rule.selection_party]:
        text = f"An outside firm may submit {listed(supplied)}. The committee decides on each submission."
        yield Line("Selection party", rule.clause, text)
    if rules.operations.committee_ends_disruptions:
        days = counted(rules.operations.disruption_days, "trading day")
        text = f"After {days} of one, it may remove the members affected, or hold them at a fixed price."
        yield Line("Disruptions", rule.clause, text)
    if rule.entrants_must_pass:
        yield Line("Entrants", rule.clause, "It can't bring in a stock that fails a screen, even as a successor.")
    if rule.unless_rejected:
        yield Line("Unless rejected", rule.clause, _silence_in_words(rule.unless_rejected))


def _silence_in_words(rule: UnlessRejected) -> str:
    return (
        "A scheduled review that the rules fully determine takes effect without a vote, unless a member votes to "
        f"reject it by {counted(rule.days_before, 'calculation day')} before its effective day. Members must "
        f"have had {counted(rule.days_to_see, 'calculation day')} to see it, and the checks must doubt nothing."
    )


def votes_given_up(text: str) -> list[str]:
    """What those who vote on this rulebook must not overlook in it."""
    if "unless_rejected" not in text:  # which spares nearly all of them the parsing
        return []
    whole = parse_rulebook(text)
    rules = (part.committee.unless_rejected for part in (whole, *whole.baskets.values()))
    return list(dict.fromkeys(_silence_in_words(rule) for rule in rules if rule))


def changes_in_words(rules: Rulebook) -> Iterator[str]:
    rule, anew = rules.committee, "the whole index is then weighted anew"
    for kind in rule.change_kinds:
        entrant = "any stock that can be held" if rule.may_waive_screens(kind) else "a stock that passes every screen"
        power, weights = {
            "remove": ("remove a member", "its weight is spread pro rata over the others"),
            "add": (f"add {entrant}", anew),
            "replace": (f"replace a member with {entrant}", "the entrant takes the leaver's weight"),
        }[kind]
        yield f"The committee may {power}; {anew if rules.holds_real_shares else weights}."


def announcements(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    rule = rules.operations
    if rules.holds_stocks:
        days = rule.announce_days
        when = f"{counted(days, 'calculation day')} before" if days else "on"
        when = "on the selection day" if rule.announce_on_selection_day else f"{when} the effective day"
        yield Line("Reviews", "", f"The result is announced {when}, or once it is approved if later.")
        lead = f", by at least {counted(rule.action_notice_days, 'trading day')}" * bool(rule.action_notice_days)
        weekly = " A list of those to come goes out each week." * rule.weekly_action_notice
        yield Line("Corporate actions", "", f"Those of members are announced ahead of the ex-date{lead}.{weekly}")
    yield Line("Changes and cessation", "", "An amendment or a termination is announced once it is approved.")
