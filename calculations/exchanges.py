"""The exchanges: which market a MIC stands for, its country and calendar, and whether it is regulated.

The markets listed here have a calendar. Any other MIC is looked up in the ISO 10383 register, where a segment is
taken as its exchange. Stored levels rest on both, so what is added or changed needs an edition.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from calculations.editions import CURRENT, Edition

if TYPE_CHECKING:
    from iso10383 import MICEntry


@dataclass(frozen=True)
class Exchange:
    mic: str
    name: str
    calendar: str | None  # with none, it trades on weekdays
    regulated: bool | None = True  # as against over the counter
    same_as: str = ""  # another code of the very same market
    segment_of: str = ""  # a rule that names that exchange takes this in, and it keeps that exchange's days
    run_by: str = ""  # a market of its own for rules, which keeps that exchange's days
    since: Edition = Edition.FIRST

    @property
    def country(self) -> str:
        code = _register()[self.mic].iso_country_code
        return code.name.strip("_").upper() if code else ""


# What people and vendors write for a MIC.
MICS_BY_NAME = {
    "NYSE": "XNYS", "NYQ": "XNYS", "NASDAQ": "XNAS", "NASD": "XNAS", "NSDQ": "XNAS", "NMS": "XNAS", "AMEX": "XASE",
    "ARCA": "ARCX", "LSE": "XLON", "XETRA": "XETR", "XTRA": "XETR", "IBIS": "XETR", "HKEX": "XHKG", "SEHK": "XHKG",
    "TSX": "XTSE", "ASX": "XASX", "SIX": "XSWX", "JSE": "XJSE", "TWSE": "XTAI", "SZSE": "XSHE", "TASE": "XTAE",
    "NYSE ARCA": "ARCX", "NYSE MKT": "XASE", "NYSE AMERICAN": "XASE", "NEW YORK STOCK EXCHANGE": "XNYS",
}  # fmt: skip

_WITH_OWN_CALENDAR = """
ASEX Athens|BVMF B3 São Paulo|XAMS Euronext Amsterdam|XASX Australian Securities Exchange|XBKK Bangkok|XBOG Bogotá
XBOM Bombay|XBRU Euronext Brussels|XBSE Bucharest|XBUD Budapest|XBUE Buenos Aires|XCSE Nasdaq Copenhagen|XDFM Dubai
XDUB Euronext Dublin|XDUS Düsseldorf|XETR Xetra|XEUR Eurex|XFRA Frankfurt|XHAM Hamburg|XHEL Nasdaq Helsinki
XHKG Hong Kong|XICE Nasdaq Iceland|XIDX Indonesia|XIST Istanbul|XJSE Johannesburg|XKAR Pakistan|XKLS Malaysia
XKRX Korea Exchange|XLIM Lima|XLIS Euronext Lisbon|XLON London|XLUX Luxembourg|XMAD Madrid|XMEX Mexico
XMIL Euronext Milan|XNYS New York Stock Exchange|XNZE New Zealand|XOSL Euronext Oslo|XPAR Euronext Paris
XPHS Philippines|XPRA Prague|XSAU Saudi Exchange|XSES Singapore|XSGO Santiago|XSHG Shanghai|XSTO Nasdaq Stockholm
XSTU Stuttgart|XSWX SIX Swiss Exchange|XTAE Tel Aviv|XTAI Taiwan|XTKS Tokyo|XTSE Toronto|XWAR Warsaw|XWBO Vienna
"""
_ADDED = Edition.SECOND
_OTHERS = (
    Exchange("XNAS", "Nasdaq", "XNYS"),
    Exchange("XNGS", "Nasdaq Global Select Market", "XNYS", segment_of="XNAS"),
    Exchange("XNMS", "Nasdaq Global Market", "XNYS", segment_of="XNAS"),
    Exchange("XNCM", "Nasdaq Capital Market", "XNYS", segment_of="XNAS"),
    Exchange("XASE", "NYSE American", "XNYS", run_by="XNYS"),
    Exchange("ARCX", "NYSE Arca", "XNYS", run_by="XNYS"),
    Exchange("BATS", "Cboe BZX", "XNYS"),
    Exchange("OTCM", "OTC Markets", None, regulated=False),
    Exchange("OOTC", "Other over the counter", "XNYS", regulated=False),
    Exchange("XTSX", "TSX Venture", "XTSE"),
    Exchange("XKOS", "KOSDAQ", "XKRX", run_by="XKRX"),
    Exchange("FNSE", "First North Sweden", "XSTO", run_by="XSTO"),
    Exchange("XATH", "Athens", "ASEX", same_as="ASEX"),
    Exchange("MTAA", "Euronext Milan", "XMIL", same_as="XMIL"),
    Exchange("XMSM", "Euronext Dublin", "XDUB", same_as="XDUB"),
    Exchange("XJPX", "Japan Exchange Group", "XTKS", same_as="XTKS"),
    Exchange("XSHE", "Shenzhen", "XSHG"),
    Exchange("XNSE", "National Stock Exchange of India", "XBOM"),
    Exchange("XADS", "Abu Dhabi", "XADS"),
    Exchange("XCAI", "Egyptian Exchange", "XCAI"),
    Exchange("XKUW", "Kuwait", "XKUW"),
    Exchange("DSMD", "Qatar", "DSMD"),
    Exchange("XTAL", "Nasdaq Tallinn", "XTAL", since=_ADDED),
    Exchange("XRIS", "Nasdaq Riga", "XRIS", since=_ADDED),
    Exchange("XLIT", "Nasdaq Vilnius", "XLIT", since=_ADDED),
    Exchange("XZAG", "Zagreb", "XZAG", since=_ADDED),
    Exchange("XLJU", "Ljubljana", "XLJU", since=_ADDED),
    Exchange("XBEL", "Belgrade", "XBEL", since=_ADDED),
    Exchange("XBRA", "Bratislava", "XBRA", since=_ADDED),
    Exchange("XCYS", "Cyprus", "XCYS", since=_ADDED),
    Exchange("BMEX", "Bolsas y Mercados Españoles", "XMAD", same_as="XMAD", since=_ADDED),
    Exchange("AIMX", "AIM", "XLON", run_by="XLON", since=_ADDED),
    Exchange("ROCO", "Taipei Exchange", "XTAI", since=_ADDED),
    Exchange("SSME", "First North Sweden", "XSTO", same_as="FNSE", since=_ADDED),
)
_FIRST_ON_WEEKDAYS = ("XADS", "XCAI", "XKUW", "DSMD")

EXCHANGES: dict[str, Exchange] = {
    mic: Exchange(mic, name, mic)
    for entry in _WITH_OWN_CALENDAR.strip().replace("\n", "|").split("|")
    for mic, name in [entry.split(" ", 1)]
} | {exchange.mic: exchange for exchange in _OTHERS}


@cache
def _register() -> dict[str, "MICEntry"]:
    from iso10383 import MIC  # late, as it takes a tenth of a second

    return {entry.value.mic: entry.value for entry in MIC}


@cache
def exchange_of(mic: str, edition: Edition = CURRENT) -> Exchange | None:
    listed = EXCHANGES.get(mic)
    if edition == Edition.FIRST:
        if listed is None or listed.since > edition:
            return None
        return Exchange(mic, listed.name, None if mic in _FIRST_ON_WEEKDAYS else listed.calendar, listed.regulated)
    if listed or len(mic) != 4 or mic not in _register():
        return listed
    entry = _register()[mic]
    name = entry.market_name.title()
    if entry.operating_mic and (operator := EXCHANGES.get(entry.operating_mic.mic)):
        regulated = operator.regulated and "OTC" not in entry.market_name.split()
        return replace(
            operator, mic=mic, name=name, regulated=regulated, same_as="", segment_of=market_code(operator.mic)
        )
    # The register gives a category for few markets outside Europe.
    return Exchange(mic, name, None, regulated=entry.market_category_code.name == "rmkt" or None)


def market_code(mic: str, edition: Edition = CURRENT) -> str:
    """The usual code of a market that has several."""
    same_as = EXCHANGES[mic].same_as if mic in EXCHANGES and edition > Edition.FIRST else ""
    return same_as or mic


def keeps_days_of(mic: str, edition: Edition = CURRENT) -> tuple[str, ...]:
    """The markets whose closures and special sessions are this one's too, with itself last."""
    code = market_code(mic, edition)
    exchange = exchange_of(code, edition)
    above = exchange.segment_of or exchange.run_by if exchange else ""
    return (above, code) if above else (code,)


def is_among(mic: str, named: Collection[str], edition: Edition = CURRENT) -> bool:
    """Whether a rule that names these means this one. One that names some of an exchange's tiers means only those."""
    codes = {market_code(one if edition == Edition.FIRST else one.strip().upper(), edition) for one in named}
    exchange = exchange_of(mic, edition)
    if market_code(mic, edition) in codes:
        return True
    if exchange is None or not exchange.segment_of or exchange.segment_of not in codes:
        return False
    return not any((other := exchange_of(code, edition)) and other.segment_of == exchange.segment_of for code in codes)


def calendar_name(mic: str, edition: Edition = CURRENT) -> str | None:
    exchange = exchange_of(mic, edition)
    return exchange.calendar if exchange else None


def calendar_names(edition: Edition = CURRENT) -> list[str]:
    return sorted({name for mic in EXCHANGES if (name := calendar_name(mic, edition))})


def name_of(mic: str) -> str:
    exchange = exchange_of(mic)
    return exchange.name if exchange else mic
