"""Reads an action's ratio that is written as two numbers, such as `4 for 11` or `2:1`."""

import re
from fractions import Fraction

_NUMBER = r"([0-9]{1,15}(?:[.,][0-9]{1,15})?)"
_NEW_FOR_OLD = re.compile(rf"(?i){_NUMBER} *(/|-?(?:for|für|pour|por|per|voor)-?) *{_NUMBER}")
_EITHER_WAY = re.compile(rf"(?i){_NUMBER} *([:：]|-?to-?|x) *{_NUMBER}")
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,30})?")

# Types that say which way the count of shares goes, whichever way round the ratio is written.
DIRECTED = ("reverse_split", "forward_split")


def is_either_way(text: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(text))


def exact_ratio(text: str, type: str | None, order: str | None) -> str:
    """Text that Fraction reads. What can't be settled stays as written, for the check of the terms to explain."""
    if _PLAIN.fullmatch(text):
        wrong_way = type == "reverse_split" and Fraction(text) > 1
        return str(1 / Fraction(text)) if wrong_way else text
    if not (match := _NEW_FOR_OLD.fullmatch(text) or _EITHER_WAY.fullmatch(text)):
        return text
    first, second = (Fraction(match[group].replace(",", ".")) for group in (1, 3))
    if not (first and second):
        return text
    if type in DIRECTED:
        low, high = sorted((first, second))
        return str(low / high if type == "reverse_split" else high / low)
    # A capital reduction's ratio is old for new, the reverse of how "1 for 10" is meant.
    reversed_ = type == "capital_reduction"
    if match[2] == "/" or (match.re is _NEW_FOR_OLD and not reversed_):
        return f"{match[1]}/{match[3]}" if (match[1] + match[3]).isdecimal() else str(first / second)
    if first == second or (order and match.re is _EITHER_WAY):
        return str(second / first if (order == "old:new") != reversed_ else first / second)
    return text
