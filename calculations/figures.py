"""Numbers as an analyst writes them: 1.62m, 4.75%."""

from collections.abc import Sequence

from numpy import format_float_positional

_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


def figure(value: float, digits: int = 3) -> str:
    if not (value == 0 or 1e-12 <= abs(value) < 1e15):
        return f"{value:.{digits}g}"
    for scale, suffix in _SCALES:
        if abs(value) >= scale:
            return figure(value / scale, digits) + suffix
    if abs(value) >= 10 ** (digits - 1) and (digits <= 3 or value == round(value)):
        return f"{value:,.0f}"
    text = f"{value:,.{digits}g}"
    return format_float_positional(float(text), trim="-") if "e" in text else text


def percent(value: float, digits: int = 3) -> str:
    return f"{figure(value * 100, digits)}%"


def listed(words: Sequence[str], joint: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
