"""The ESG factors of an equity benchmark, after Annex II of Delegated Regulation (EU) 2020/1816.

An average is taken over the members that have a value, and an exposure is a share of the whole index. So where
coverage is short of 100%, an exposure is the least that it can be.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from calculations.selection.fields import FLAGS

Reader = Callable[[str], float | None]  # none for a value that is not of its kind
Method = Literal["average", "top_ten", "exposure", "members", "total", "emissions"]

# Three bare digits may be a class that lost its leading zero in a spreadsheet: 620 is software, or natural gas.
_NACE = re.compile(r"(?!\d{3}$)[A-Ua-u]?\s*(\d\d)(\.?\d{1,2})?")
# Divisions of NACE Rev. 2: sections A to H end at 53, and section L is 68.
_HIGH_IMPACT = {*range(1, 54), 68}
_FOSSIL_AND_MINING = {*range(5, 10), 19, 20}
_INTENSITY = "ghg_intensity"


def _between(least: float, most: float) -> Reader:
    def read(text: str) -> float | None:
        try:
            value = float(text)
        except ValueError:
            return None
        return value if math.isfinite(value) and least <= value <= most else None

    return read


def _flag(text: str) -> float | None:
    return FLAGS.get(text.strip().lower())


def _lacking(text: str) -> float | None:
    return None if (flag := _flag(text)) is None else 1 - flag


def _within(divisions: set[int]) -> Reader:
    return lambda text: float(int(code[1]) in divisions) if (code := _NACE.fullmatch(text.strip())) else None


_RATING, _AMOUNT, _SHARE, _GAP = _between(-1e15, 1e15), _between(0, 1e15), _between(0, 1), _between(-1, 1)


@dataclass(frozen=True)
class Factor:
    key: str
    label: str
    method: Method
    read: Reader
    unit: Literal["number", "percent", "count"] = "number"
    voluntary: bool = False
    source: str = ""  # the research field, where that isn't the key

    @property
    def field(self) -> str:
        return self.source or self.key


def _rating(key: str, of: str) -> Factor:
    return Factor(key, f"Average {of} rating", "average", _RATING, voluntary=True)


def _weight(key: str, of: str, read: Reader = _flag, source: str = "") -> Factor:
    return Factor(key, f"Weight of {of}", "exposure", read, "percent", source=source)


PILLARS = {
    "Combined": (
        _rating("esg_rating", "ESG"),
        Factor("top_ten", "Average ESG rating of the ten largest", "top_ten", _RATING, "number", True, "esg_rating"),
    ),
    "Environmental": (
        _rating("environmental_rating", "environmental"),
        Factor("renewable_capex", "Renewables' share of energy companies' CapEx", "average", _SHARE, "percent", True),
        Factor("physical_risk", "Average score for physical climate risk", "average", _RATING, voluntary=True),
        _weight("high_impact", "NACE sections A to H and L", _within(_HIGH_IMPACT), "nace"),
        Factor(_INTENSITY, "Average greenhouse gas intensity", "average", _AMOUNT),
        Factor("ghg_reported", "Share of emissions that is reported, not estimated", "emissions", _flag, "percent"),
        _weight("fossil_and_mining", "NACE divisions 05 to 09, 19 and 20", _within(_FOSSIL_AND_MINING), "nace"),
        _weight("environmental_goods", "environmental goods and services"),
    ),
    "Social": (
        _rating("social_rating", "social"),
        _weight("controversial_weapons", "controversial weapons"),
        _weight("tobacco", "tobacco"),
        Factor("violators", "Members with social violations", "total", _flag, "count", source="ungc_violation"),
        Factor("violators_share", "Their share of all members", "members", _flag, "percent", source="ungc_violation"),
        _weight("no_due_diligence", "members with no policy on the core ILO conventions", _lacking, "ilo_policy"),
        Factor("gender_pay_gap", "Average gender pay gap", "average", _GAP, "percent"),
        Factor("female_to_male_board", "Average ratio of women to men on the board", "average", _AMOUNT),
        Factor("accident_rate", "Average rate of accidents, injuries and deaths", "average", _AMOUNT),
        Factor("corruption_convictions", "Convictions for corruption or bribery", "total", _AMOUNT, "count"),
        Factor("corruption_fines", "Fines for corruption or bribery", "total", _AMOUNT, "count"),
    ),
    "Governance": (
        _rating("governance_rating", "governance"),
        Factor("independent_board", "Average share of independent board members", "average", _SHARE, "percent"),
        Factor("female_board", "Average share of women on the board", "average", _SHARE, "percent"),
    ),
}
FACTORS = {factor.key: factor for factors in PILLARS.values() for factor in factors}
FIELDS = sorted({factor.field for factor in FACTORS.values()})


@dataclass(frozen=True)
class Member:
    weight: float
    company: str
    research: Mapping[str, str]


@dataclass(frozen=True)
class Measured:
    key: str
    value: float | None
    coverage: float  # the share of the weight that has a value
    unreadable: int = 0  # members whose value is not of the factor's kind, and which count as not covered


def measure(members: Sequence[Member]) -> tuple[Measured, ...]:
    return tuple(_measure(factor, members) for factor in FACTORS.values())


def _measure(factor: Factor, members: Sequence[Member]) -> Measured:
    if factor.method == "top_ten":
        members = sorted(members, key=lambda one: -one.weight)[:10]
    given = [(one, factor.read(text)) for one in members if (text := one.research.get(factor.field))]
    known = [(one, value) for one, value in given if value is not None]
    unreadable = len(given) - len(known)
    if factor.method == "emissions":
        known = [(one, value) for one, value in known if _emissions(one) is not None]
    whole, covered = math.fsum(one.weight for one in members), math.fsum(one.weight for one, _ in known)
    if not covered:
        return Measured(factor.key, None, 0, unreadable)
    if factor.method in ("total", "members"):
        # A company counts once, however many of its listings are held.
        total = math.fsum({one.company: value for one, value in known}.values())
        count = len({one.company for one in members}) if factor.method == "members" else 1
        return Measured(factor.key, total / count, covered / whole, unreadable)
    sizes = [(_emissions(one) or 0) if factor.method == "emissions" else one.weight for one, _ in known]
    total = math.fsum(size * value for size, (_, value) in zip(sizes, known, strict=True))
    base = whole if factor.method == "exposure" else math.fsum(sizes)
    return Measured(factor.key, total / base if base else None, covered / whole, unreadable)


def _emissions(member: Member) -> float | None:
    """Its part of the index's intensity."""
    intensity = _AMOUNT(member.research.get(_INTENSITY, ""))
    return None if intensity is None else member.weight * intensity
