"""Reads the names of exchange rates: pairs, lone currencies, and the codes of vendors and central banks.

The codes are those of Yahoo, Bloomberg, Refinitiv, Polygon, FRED, the Federal Reserve, the ECB, the Bundesbank and the
central banks of England, Canada, Sweden and Australia. Among lone currencies, the base is the one whose column is 1
throughout, or EUR where USD, JPY and GBP have columns and EUR has none, as in the ECB's files.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import pycountry

from calculations.currencies import MINOR_UNITS, currency_code
from calculations.tables.places import currency_named


@dataclass(frozen=True)
class Pair:
    """Units of `quote` per 10 ** `power` of `base`. A lone currency leaves one side open."""

    base: str | None
    quote: str | None
    power: int = 0


def _table(entries: str) -> dict[str, str]:
    return dict(entry.split("=") for entry in entries.split())


# The Federal Reserve's countries, which FRED's codes use too.
_FED = _table(
    "US=USD EU=EUR UK=GBP JP=JPY JA=JPY SZ=CHF CA=CAD AL=AUD NZ=NZD CH=CNY HK=HKD IN=INR KO=KRW MA=MYR MX=MXN NO=NOK "
    "SD=SEK SF=ZAR SI=SGD SL=LKR TA=TWD TH=THB BZ=BRL DN=DKK"
)
# The Bank of England's end in S if per pound and in D if per dollar; its later series have numbers.
_BOE = _table(
    "US=USD GB=GBP ER=EUR JY=JPY SF=CHF CD=CAD AD=AUD ND=NZD HD=HKD DK=DKK NK=NOK SK=SEK SG=SGD SR=SAR TW=TWD ZR=ZAR"
)
_BOE_NUMBERS = {
    "GBP": _table("89=CNY 25=CZK 33=HUF 97=INR 83=MYR 47=PLN 85=RUB 93=KRW 87=THB 95=TRY"),
    "USD": _table("73=CNY 27=CZK 35=HUF 64=INR 66=MYR 49=PLN 69=RUB 74=KRW 72=THB 75=TRY 65=ILS"),
}
# Dealers quote these in dollars, and all others per dollar.
_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD", "BWP", "FJD")
_NOT_IN_ISO = ("CNH", "CYP", "EEK", "LTL", "LVL", "MTL", "ROL", "SIT", "SKK", "TRL", "HRK", "BGN", "DEM", "FRF", "ITL")

_B, _Q, _N = "(?P<base>[A-Za-z]{3})", "(?P<quote>[A-Za-z]{3})", "(?P<units>10{0,5})"
_SOURCE = r"(?:C:|FX:?|\^|[A-Z_]+[:/](?=\w{6}))?"
_SUFFIX = r"(?:=X|=R?|\.FOREX|(?: [A-Z]{3,4}| [A-Z]\d{3})? (?i:Curncy)| Spot)?"
_SPELLINGS = tuple(
    re.compile(form)
    for form in (
        rf"{_SOURCE}(?:{_N} ?)?{_B} ?(?:[/_.-]| to )? ?{_Q}{_SUFFIX}",
        rf"{_Q}[ _](?i:per|pro|par|por|je)[ _](?:{_N} ?)?{_B}",
        rf"{_Q} ?/ ?{_N} ?{_B}",
        rf"{_N} ?{_B} ?(?:=|in) ?{_Q}",
        rf"{_B} ?{_N} ?/ ?{_Q}",
        rf"{_B}[/_. -]?{_Q} \(?(?:per |x)?{_N}\)?",
        rf".*\b(?:EXR|BBEX3)[./][A-Z]\.{_Q}\.{_B}\..*",  # the ECB and the Bundesbank
        rf"(?P<quote>SEK){_B}PMI",  # the Riksbank
        rf"{_N} ?{_B}",
        rf"{_B} ?\(?(?:per |x)?{_N}(?: units)?\)?",
        rf"{_Q}(?:: .+)?",
    )
)


@cache
def _currencies() -> frozenset[str]:
    return frozenset((*(currency.alpha_3 for currency in pycountry.currencies), *MINOR_UNITS, *_NOT_IN_ISO))


def is_currency(code: str) -> bool:
    return code in _currencies()


@lru_cache(maxsize=4096)
def pair_of(name: str) -> Pair | None:
    """Any three letters pass for a currency here; `is_known_pair` asks whether they are one."""
    if len(name) > 300 or name.endswith("_FLAGS"):
        return None
    if pair := _vendor_pair(name):
        return pair
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(name):
            parts = match.groupdict()
            base, quote = (code and currency_code(code) for code in (parts.get("base"), parts.get("quote")))
            return Pair(base, quote, len(parts.get("units") or "1") - 1)
    return _pair_in_words(name)


def _pair_in_words(name: str) -> Pair | None:
    """With words, a stroke may go either way, but for the Federal Reserve's `/US$`."""
    if match := re.fullmatch(r"(?i)(.+?)(?: per (?:(10{0,5}) )?|/(?=US\$$))(.+)", name):
        quote, base = (currency_named(side) or (side if is_currency(side) else None) for side in match.group(1, 3))
        return Pair(base, quote, len(match[2] or "1") - 1) if base and quote else None
    lone = None if "/" in name else currency_named(name)
    return Pair(None, lone) if lone else None


def is_known_pair(name: str) -> bool:
    pair = pair_of(name)
    return pair is not None and all(is_currency(code) for code in (pair.base, pair.quote) if code)


def is_lone(name: str) -> bool:
    pair = pair_of(name)
    return pair is not None and not (pair.base and pair.quote)


def _vendor_pair(name: str) -> Pair | None:
    base = quote = None
    if match := re.search(r"\bD?EX([A-Z]{2})([A-Z]{2})\b", name):  # FRED
        base, quote = _FED.get(match[2]), _FED.get(match[1])
    elif match := re.search(r"\bRXI(\$US)?_N[._][A-Z][._]([A-Z]{2,3})\b", name):  # the Federal Reserve's H.10
        other = match[2] if is_currency(match[2]) else _FED.get(match[2])
        base, quote = (other, "USD") if match[1] else ("USD", other)
    elif match := re.search(r"\bXU[DM]LBK(\d\d)\b", name):
        base = next((per for per, numbers in _BOE_NUMBERS.items() if match[1] in numbers), None)
        quote = base and _BOE_NUMBERS[base][match[1]]
    elif match := re.search(r"\bXU[DM]L([A-Z]{2})([SD])\b", name):
        base, quote = {"S": "GBP", "D": "USD"}[match[2]], _BOE.get(match[1])
    elif match := re.fullmatch(r"A\$1 ?= ?([A-Z]{3})", name):  # the Reserve Bank of Australia
        base, quote = "AUD", match[1]
    elif match := re.fullmatch(r"([A-Z]{3})=X", name):  # Yahoo's are all per dollar, the euro too
        base, quote = "USD", match[1]
    elif match := re.fullmatch(r"([A-Z]{3})(?:=|(?: BGN| CMP[LNT])? (?i:Curncy))", name):  # Refinitiv and Bloomberg
        base, quote = (match[1], "USD") if match[1] in _IN_DOLLARS else ("USD", match[1])
    return Pair(base, quote) if base and quote else None
