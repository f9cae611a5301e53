"""Theories about dividends and their tax, which show in some variants and not in others."""

from collections.abc import Iterator, Sequence

import numpy as np

from calculations.arrays import Floats
from calculations.figures import counted, figure, percent
from calculations.levels.events import dividend_parts, taxes_on
from calculations.reconciliation.ours import Dividend
from calculations.reconciliation.results import Cause
from calculations.reconciliation.theories import Theories, Window, any_size, each, near, saying

MOST_DAYS_APART = 5
_USUAL_TAXES = (0.0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35)
_SLACK = 0.01


def of_our_dividends(window: Window) -> Iterator[Theories]:
    paid = window.first.dividends
    for group in [*([one] for one in paid), *[paid] * (len(paid) > 1)]:
        yield from _taken_otherwise(window, group)
    if "NTR" in window.ours.rulebook.variants:
        countries = window.ours.market.securities.on(window.first.date).country
        for country in sorted({countries[one.column] for one in paid}):
            alike = [one for one in paid if countries[one.column] == country]
            yield from _taxed_otherwise(window, alike, country, 1.0)
            for one in alike if len(alike) > 1 else ():
                yield from _taxed_otherwise(window, [one], country, 0.3)
        if len({countries[one.column] for one in paid}) > 1:
            net = _net(window)
            gaps = _gaps(window, paid, [net * (one.gross - one.taken) for one in paid])
            yield _about(Cause.TAX, 0.2, paid, "they withhold no tax from the dividend of {}", gaps)
    for days, later in enumerate(window.days[1 : MOST_DAYS_APART + 1], start=1):
        for one in later.dividends:
            gaps = _reinvesting(window, one.column, one.taken) * window.lasting(days)
            text = f"they take the {_named(one)} of {{}} on this day, and we on {later.date}"
            yield _about(Cause.ACTION, 0.2 / days, [one], text, gaps[None], 0.05)


def _taken_otherwise(window: Window, paid: Sequence[Dividend]) -> Iterator[Theories]:
    what = f"{_named(paid[0])} of {{}}" if len(paid) == 1 else "dividends of {}"
    odds = 1.0 if len(paid) == 1 else 0.2
    missed = _gaps(window, paid, [-one.taken for one in paid])
    yield _about(Cause.ACTION, odds, paid, f"they lack the {what}", missed)
    for days, later in enumerate(window.days[1 : MOST_DAYS_APART + 1], start=1):
        text = f"they take the {what} {counted(days, 'day')} late, on {later.date}"
        yield _about(Cause.ACTION, 0.2 * odds / days, paid, text, missed * window.lasting(days), 0.05)
    again = _gaps(window, paid, [one.taken for one in paid])
    yield _about(Cause.ACTION, 0.2 * odds, paid, f"they take the {what} twice", again)
    if len(paid) > 1:
        return
    (one,) = paid
    price_return = np.array(window.ours.rulebook.variants) == "PR"
    other, more = ("regular", -one.taken) if one.action.special else ("special", one.gross - one.taken)
    gaps = _gaps(window, paid, [price_return * more])
    yield _about(Cause.ACTION, 0.2, paid, f"they treat the {what} as a {other} one", gaps)
    yield Theories(
        Cause.ACTION,
        0.4,
        [(one.column,)],
        lambda names, size: (
            f"their dividend of {names} is about {figure((one.action.amount or 0) * (1 + size))}, "
            f"and ours {figure(one.action.amount or 0, 6)}"
        ),
        0 * again,
        again,
        near(0.0, 0.7),
        0.03,
    )


def _taxed_otherwise(window: Window, paid: Sequence[Dividend], country: str, odds: float) -> Iterator[Theories]:
    net = _net(window)
    ours = 1 - float(paid[0].taken @ net) / paid[0].gross if paid[0].gross else 0.0
    rest = f"from the dividend of {{}}, and we {percent(ours, 5)} ({country})"
    for rate in (rate for rate in _USUAL_TAXES if abs(rate - ours) > 1e-9):
        gaps = _gaps(window, paid, [net * one.gross * (ours - rate) for one in paid])
        yield _about(Cause.TAX, odds * (0.15 if rate else 0.4), paid, f"they withhold {percent(rate)} {rest}", gaps)
    per_point = 100 * _gaps(window, paid, [-net * one.gross / 100 for one in paid])
    yield Theories(
        Cause.TAX,
        0.3 * odds,
        [tuple(one.column for one in paid)],
        lambda names, size: f"they withhold about {percent(ours + size, 2)} {rest.replace('{}', names, 1)}",
        0 * per_point,
        per_point,
        lambda size: np.where((ours + size > 0) & (ours + size < 0.6), 1 / 0.6, 0.0),
        0.02,
    )


def of_their_dividends(window: Window) -> Iterator[Theories]:
    """One that we lack. Its size is unknown, so only its tax, and the fall of the close, hint at the payer."""
    ours, held, day = window.ours, window.held, window.first
    taxes = taxes_on(ours.rulebook, ours.market, day.date)
    tax = np.array([taxes.get(one, 0.0) for one in ours.market.securities.on(day.date).country[held].tolist()])
    usual = window.usual_moves[held]
    move = np.nan_to_num(day.growth[0, held] - 1)
    for kind, special, odds, most in (("dividend", 0.0, 1.0, 0.08), ("special dividend", 1.0, 0.2, 0.6)):
        whole = np.ones(len(held))
        parts = np.add(*dividend_parts(ours.rulebook, whole, special * whole, tax)).T
        per_yield = 1000 * np.array(
            [_reinvesting(window, column, part / 1000) for column, part in zip(held.tolist(), parts, strict=True)]
        )

        def sizes(size: Floats, most: float = most) -> Floats:
            fell = near(-size / (1 + np.abs(size)), usual)(move) / near(0.0, usual)(move)
            return any_size(most / 40, most, signs=1)(size) * fell

        words = saying(f"they have a {kind} of {{}} that we lack")
        yield Theories(Cause.ACTION, odds / len(held), each(held), words, 0 * per_yield, per_yield, sizes, 0.03)


def _reinvesting(window: Window, column: int, more: Floats) -> Floats:
    """The gap if they reinvest this much more of the previous close than we do, by variant."""
    day, rulebook = window.first, window.ours.rulebook
    more = more / (1 - sum(one.taken for one in day.dividends if one.column == column))
    if rulebook.calculation.formula == "shares":
        gaps: Floats = window.stakes[column] * more / (1 - more)
        return gaps
    part = day.weights[:, column] * more
    return window.lasting() * (part / day.index_growth if rulebook.reinvests_at_close else part / (1 - part))


def _gaps(window: Window, paid: Sequence[Dividend], more: Sequence[Floats]) -> Floats:
    gaps = [_reinvesting(window, one.column, part) for one, part in zip(paid, more, strict=True)]
    total: Floats = np.array(gaps).sum(axis=0, keepdims=True)
    return total


def _about(
    cause: Cause, odds: float, paid: Sequence[Dividend], text: str, gaps: Floats, slack: float = _SLACK
) -> Theories:
    return Theories(cause, odds, [tuple(one.column for one in paid)], saying(text), gaps, slack=slack)


def _net(window: Window) -> Floats:
    return np.array([float(variant == "NTR") for variant in window.ours.rulebook.variants])


def _named(dividend: Dividend) -> str:
    return "special dividend" if dividend.action.type == "special_dividend" else "dividend"
