"""The exchanges that the product knows: country, trading calendar, and whether the market is regulated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exchange:
    mic: str
    name: str
    country: str
    calendar: str | None  # a name in exchange_calendars; with none, the exchange trades on weekdays
    regulated: bool = True


_WITH_OWN_CALENDAR = """
ASEX GR Athens|BVMF BR B3 São Paulo|XAMS NL Euronext Amsterdam|XASX AU Australian Securities Exchange
XBKK TH Bangkok|XBOG CO Bogotá|XBOM IN Bombay|XBRU BE Euronext Brussels|XBSE RO Bucharest|XBUD HU Budapest
XBUE AR Buenos Aires|XCSE DK Nasdaq Copenhagen|XDFM AE Dubai|XDUB IE Euronext Dublin|XDUS DE Düsseldorf
XETR DE Xetra|XEUR DE Eurex|XFRA DE Frankfurt|XHAM DE Hamburg|XHEL FI Nasdaq Helsinki|XHKG HK Hong Kong
XICE IS Nasdaq Iceland|XIDX ID Indonesia|XIST TR Istanbul|XJSE ZA Johannesburg|XKAR PK Pakistan|XKLS MY Malaysia
XKRX KR Korea Exchange|XLIM PE Lima|XLIS PT Euronext Lisbon|XLON GB London|XLUX LU Luxembourg|XMAD ES Madrid
XMEX MX Mexico|XMIL IT Euronext Milan|XNYS US New York Stock Exchange|XNZE NZ New Zealand|XOSL NO Euronext Oslo
XPAR FR Euronext Paris|XPHS PH Philippines|XPRA CZ Prague|XSAU SA Saudi Exchange|XSES SG Singapore|XSGO CL Santiago
XSHG CN Shanghai|XSTO SE Nasdaq Stockholm|XSTU DE Stuttgart|XSWX CH SIX Swiss Exchange|XTAE IL Tel Aviv
XTAI TW Taiwan|XTKS JP Tokyo|XTSE CA Toronto|XWAR PL Warsaw|XWBO AT Vienna
"""

_OTHERS = (
    Exchange("XNAS", "Nasdaq", "US", "XNYS"),
    Exchange("XNGS", "Nasdaq Global Select Market", "US", "XNYS"),
    Exchange("XNMS", "Nasdaq Global Market", "US", "XNYS"),
    Exchange("XNCM", "Nasdaq Capital Market", "US", "XNYS"),
    Exchange("XASE", "NYSE American", "US", "XNYS"),
    Exchange("ARCX", "NYSE Arca", "US", "XNYS"),
    Exchange("BATS", "Cboe BZX", "US", "XNYS"),
    Exchange("OTCM", "OTC Markets", "US", None, regulated=False),
    Exchange("OOTC", "Other over the counter", "US", "XNYS", regulated=False),
    Exchange("XTSX", "TSX Venture", "CA", "XTSE"),
    Exchange("XKOS", "KOSDAQ", "KR", "XKRX"),
    Exchange("FNSE", "First North Sweden", "SE", "XSTO"),
    Exchange("XATH", "Athens", "GR", "ASEX"),
    Exchange("MTAA", "Euronext Milan", "IT", "XMIL"),
    Exchange("XMSM", "Euronext Dublin", "IE", "XDUB"),
    Exchange("XJPX", "Japan Exchange Group", "JP", "XTKS"),
    Exchange("XSHE", "Shenzhen", "CN", "XSHG"),
    Exchange("XNSE", "National Stock Exchange of India", "IN", "XBOM"),
    Exchange("XADS", "Abu Dhabi", "AE", None),
    Exchange("XCAI", "Egyptian Exchange", "EG", None),
    Exchange("XKUW", "Kuwait", "KW", None),
    Exchange("DSMD", "Qatar", "QA", None),
)

EXCHANGES: dict[str, Exchange] = {
    mic: Exchange(mic, name, country, mic)
    for entry in _WITH_OWN_CALENDAR.strip().replace("\n", "|").split("|")
    for mic, country, name in [entry.split(" ", 2)]
} | {exchange.mic: exchange for exchange in _OTHERS}
