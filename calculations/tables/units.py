"""What a header or a cell says of its numbers: their currency, their scale, or that they are percentages."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from calculations.currencies import currency_code
from calculations.tables.numbers import CURRENCY

# Hundredths of a currency that is not named.
CENTS = "cents"

# A dollar, yen or crown sign could be any of several currencies.
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "US$": "USD",
    "HK$": "HKD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "AU$": "AUD",
    "NZ$": "NZD",
    "NT$": "TWD",
    "S$": "SGD",
    "R$": "BRL",
    "₹": "INR",
    "₩": "KRW",
    "원": "KRW",
    "円": "JPY",
    "₪": "ILS",
    "₺": "TRY",
    "₽": "RUB",
    "zł": "PLN",
    "Kč": "CZK",
    "p": "GBX",
    "c": CENTS,
    "¢": CENTS,
}
_CURRENCY_WORDS = {
    "pence": "GBX",
    "pounds": "GBP",
    "euro": "EUR",
    "euros": "EUR",
    "yen": "JPY",
    "agorot": "ILA",
    "fils": "KWF",
    "cent": CENTS,
    "cents": CENTS,
    **dict.fromkeys(("cps", "sen", "öre", "øre", "centimes", "centavos", "rappen", "paise"), CENTS),
    "us": "USD",
    "tl": "TRY",
    "rmb": "CNY",
    "руб": "RUB",
}
POWERS = {
    word: power
    for power, words in {
        -4: "bp bps",
        2: "手 hundreds",
        3: "k 000 000s thousand thousands tsd tys тыс 千 천",
        4: "万 萬 만",
        5: "lakh lakhs lacs",
        6: "m mm mn mln mio million millions millionen млн 百万 百萬 백만",
        7: "cr crore crores",
        8: "亿 億 억",
        9: "b bn mrd mld billion billions млрд 十億",
    }.items()
    for word in words.split()
}
_PERCENT = ("%", "percent", "pct", "prozent")
_IDLE = ("in", "en", "of", "per", "cent", "share", "shares", "annum", "p.a.", "gross", "stück", "股", "株", "주")

_WORDS = sorted({*_CURRENCY_WORDS, *POWERS, *_PERCENT, *_IDLE}, key=len, reverse=True)
_TOKEN = re.compile(
    rf"[\s,'’/.]*(?:(?P<word>(?i:{'|'.join(map(re.escape, _WORDS))}))(?![A-Za-z])|(?P<sign>{CURRENCY}|[pc¢](?![a-z])))"
)
_BRACKETS = re.compile(r" *[(\[]([^()\[\]]*)[)\]]")
_TRAILING = re.compile(r"(?i)[ _,]+((?:(?:in|en)[ _])?(?:[a-z]{3}|pence|cents|thousands|millions|'?000s?|bps?|[€£$]))$")


@dataclass(frozen=True)
class Unit:
    currency: str | None = None  # a code, or CENTS
    power: int = 0  # of ten, by which the numbers are to be multiplied
    percent: bool = False


def currency_of(sign: str) -> str | None:
    """The code that a sign, code or word stands for, if it stands for just one."""
    is_code = len(sign) == 3 and sign.isascii() and sign.isalpha()
    return _SIGNS.get(sign) or _CURRENCY_WORDS.get(sign.lower()) or (currency_code(sign) if is_code else None)


def unit_of(words: str) -> Unit | None:
    """None unless all the words belong to a unit, as in `USD millions`."""
    words = unicodedata.normalize("NFKC", words).strip(" ()[]").replace("per cent", "percent").replace("_", " ")
    words = words.upper() if len(words) == 3 and words.islower() and re.fullmatch(CURRENCY, words.upper()) else words
    currencies, power, percent, at = [], 0, False, 0
    while words[at:].strip(" ."):
        if not (token := _TOKEN.match(words, at)):
            return None
        word = (token["word"] or "").lower()
        if token["sign"] or word in _CURRENCY_WORDS:
            currencies.append(currency_of(token["sign"] or word))
        power += POWERS.get(word, 0)
        percent |= word in _PERCENT
        at = token.end()
    named = [currency for currency in currencies if currency and currency != CENTS]
    if not at or len(set(named)) > 1:
        return None
    if CENTS in currencies:
        return Unit(named[0], power - 2) if named else Unit(CENTS, power)
    return Unit(named[0] if named else None, power, percent)


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, Unit]:
    """`Amount (GBP)`, `amount_gbp` and `Volume [000s]` as a name and a unit."""
    header = unicodedata.normalize("NFKC", header)
    for match in (*_BRACKETS.finditer(header), *_TRAILING.finditer(header)):
        if unit := unit_of(match[1]):
            name, rest = split_unit((header[: match.start()] + header[match.end() :]).strip())
            return name, Unit(unit.currency or rest.currency, unit.power + rest.power, unit.percent or rest.percent)
    return header, Unit()
