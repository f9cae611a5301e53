"""Numbers as an analyst writes them: 1.62m, 4.75%."""

from collections.abc import Sequence

from numpy import format_float_positional


def figure(value: float, digits: int = 3) -> str:
    size = abs(value)
    suffix = ""
    if size and not 1e-12 <= size < 1e15:
        return f"{value:.{digits}g}"
    if size >= 1e6:
        scale, suffix = (1e12, "tn") if size >= 1e12 else (1e9, "bn") if size >= 1e9 else (1e6, "m")
        value = value / scale
        size = size / scale
    if size >= 100 and (digits <= 3 or (size >= 10 ** (digits - 1) and value == round(value))):
        return f"{value:,.0f}{suffix}"
    text = f"{value:,.{digits}g}"
    return (format_float_positional(float(text), trim="-") if "e" in text else text) + suffix


def percent(value: float, digits: int = 3) -> str:
    return f"{figure(value * 100, digits)}%"


def listed(words: Sequence[str], joint: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
