"""Corporate actions in the words of an announcement."""

from decimal import Decimal
from fractions import Fraction

_NAMES = {
    "rights": "Rights issue",
    "spin_off": "Spin-off",
    "exchange_change": "Change of exchange",
    "child_dropped": "Dropped child",
    "rescaling_after_close": "Rescaling",
}
_LARGEST_WHOLE_TERM = 1000


def type_name(type: str) -> str:
    return _NAMES.get(type) or type.replace("_", " ").capitalize()


def ratio_terms(ratio: str) -> tuple[str, str]:
    """As entered, such as 4 for 11; a decimal as the whole numbers that it stands for, where those are small."""
    if "/" in ratio:
        new, _, held = ratio.partition("/")
        return new, held
    exact = Fraction(ratio)
    small = max(exact.numerator, exact.denominator) <= _LARGEST_WHOLE_TERM
    return (str(exact.numerator), str(exact.denominator)) if small else (ratio, "1")


def terms_in_words(
    type: str, ratio: str, amount: Decimal | None, price: Decimal | None, currency: str, other: str
) -> str:
    def cash(value: Decimal | None) -> str:
        return f"{currency} {value or 0:f}".strip()

    new, held = ratio_terms(ratio) if ratio else ("", "")
    leaves = "" if price is None else f"leaves at {cash(price)}"
    match type:
        case "cash_dividend" | "special_dividend":
            return f"{cash(amount)} a share"
        case "rights":
            disadvantage = f", with a dividend disadvantage of {cash(amount)}" if amount else ""
            return f"{new} new for {held} held at {cash(price)}{disadvantage}"
        case "buyback":
            return f"{new} of every {held} tendered at {cash(price)}"
        case "spin_off":
            return f"{new} of {other} for {held} held, each worth {cash(price)}"
        case "split":
            return f"{new} for {held} {'reverse ' * (Fraction(ratio) < 1)}split"
        case "stock_dividend":
            return f"{new} new for {held} held"
        case "capital_reduction":
            return f"{new} shares become {held}"
        case "acquisition":
            stock = f"{new} of {other or 'the acquirer'} for {held} held" if ratio else ""
            offer = " plus ".join(filter(None, (stock, f"{cash(amount)} in cash a share" if amount else "")))
            offer = " for ".join(filter(None, (f"by {other}" if other and not ratio else "", offer)))
            return ", ".join(filter(None, (offer, leaves))) or "leaves at its last price"
        case "takeover_bid":
            return " ".join(filter(None, ("a bid", other and f"by {other}", price and f"at {cash(price)}")))  # type: ignore[arg-type]
        case "suspension":
            return "trading is suspended"
        case "exchange_change":
            return f"the listing moves to {other}"
    return leaves or ("the index bears the fall" if type == "insolvency" else "leaves at its last price")
