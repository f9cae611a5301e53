"""Other names for the columns. Each list is in order of preference; spaces, accents and capitals don't count."""

from functools import cache

from calculations.tables import languages
from calculations.tables.text import plain_key

_ID = (
    "securityid id instrumentid instrument holdingticker ticker tickersymbol symbol issuerticker emittententicker "
    "stockticker stocksymbol"
)
_FOREIGN_ID = "stock code securitycode stockcode ric isin identifier securityidentifier sedol cusip wkn"
_VENDOR_ID = (
    "tckrsymb sccode scripcode tscode localcode isusrtcd bloombergticker bbgticker epic tidm "
    "asxcode permno tic fsymid requestid isincode isinnumber"
)
_DATE = "tradedate tradingdate pricedate businessdate asof asofdate day datum fecha data datetime timestamp time"
_VENDOR_DATE = (
    "traddt date1 dlycaldt caldt datadate exchangedate pdate trddd dtyyyymmdd windowstart ratedate rptdt tradingday "
    "closingpricedatetime"
)
_CURRENCY = f"ccy currencycode curr cur crncy tradingcurrency wahrung devise {languages.CURRENCY}"
_CLOSE = (
    f"closeprice closingprice closing closelast unadjustedclose closeunadj rawclose tradeclose "
    "priceclose trpriceclose clspric "
    f"tddclsprc {languages.CLOSE} pxlast last lastprice lastpric "
    "price prices schlusskurs schluss kurs cloture dernier cierre "
    f"ultimo chiusura slotkoers prc dlyprc prccd pprice trdprc1 {languages.LAST}"
)
_WKN = "wertpapierkennnummer wertpapierkennnr idwertpapier"
_FIGI = "figicode idbbglobal bbgid bloombergglobalid bloombergfigi"
_BLOOMBERG = "bloombergcode bbgcode bloombergsymbol parsekyabledes"
_ISIN = "isincode isinnumber"
_VARIANT = "returntype returnvariant indexvariant indextype"

_DIVIDEND = (
    "dividendamount dividend dividends div divs cashdividend cashdividends dividendpershare grossdividend dividendrate "
    f"dps cashpershare dividendcash divcash divamt divamount dlyorddivamt exdividend cashdivtax {languages.DIVIDEND}"
)
_SPLIT = f"splitratio stocksplits stocksplit split splits splitfactor splitcoefficient {languages.SPLIT}"

_COMMON = {
    "security": f"{_ID} {_FOREIGN_ID} {_VENDOR_ID} {languages.SECURITY} figi {_FIGI} {_WKN} {_BLOOMBERG}",
    "date": f"{_DATE} observationdate timeperiod dates {_VENDOR_DATE} {languages.DATE}",
    "currency": _CURRENCY,
    "country": "countryofincorporation incorporation incorporationcountry countrycode domicile land",
    "isin": _ISIN,
    "wkn": _WKN,
    "bloomberg_ticker": f"bbgticker {_BLOOMBERG} bloomberg",
    "figi": _FIGI,
    "ticker": "tickersymbol symbol tckrsymb",
}

_BY_TABLE = {
    "securities": {
        "exchange": "mic exchangemic miccode exchangecode primaryexchange listingexchange venue borse",
        "name": "securityname companyname issuername nameofcompany longname description " + languages.NAME,
        "company": "companyid issuerid issuer",
        "type": "securitytype sharetype instrumenttype",
        "listed": "listingdate listeddate datelisted dateoflisting ipodate firsttradedate",
    },
    "prices": {
        "close": _CLOSE,
        "volume": "vol pxvolume tradedvolume tradingvolume totalvolume sharestraded "
        "stuck stucke stuecke volumen tottrdqty "
        "ttltradgvol ttltrdqnty totaltradedquantity noofshrs noofshares acctrdvol dlyvol cshtrd pvolume trvolume "
        f"acvoluns numberofshares fininstrmqty {languages.VOLUME}",
        "currency": f"pricecurrency quotecurrency {_CURRENCY} priceunit",
        "dividend": _DIVIDEND,
        "split": _SPLIT,
        "series": "sctysrs",
    },
    "fx": {
        "base": "basecurrency baseccy from fromcurrency currencydenom basecur fromsymbol sourcecurrency",
        "quote": "quotecurrency quoteccy to tocurrency countercurrency currency ccy quotecur tosymbol targetcurrency "
        f"currencycode wahrung devise {languages.CURRENCY} 통화명 cdx country",
        "rate": "fxrate exchangerate spotrate spot fx mid close value obsvalue price kurs midrate referencerate "
        "rateper100 rateper100units rateper1000 rateperunit curs "
        f"{languages.FX_RATE} {_CLOSE}",
        "pair": "currencypair ccypair symbol ticker instrument ric series seriesid seriescode security",
        "units": "unit per nominal quantity amount multiplier scale einheit einheiten menge unité unidades jednostka "
        "perunits quotationfactor quotationunit unitsofcurrency birim номинал 单位 單位 単位 단위",
    },
    "rates": {
        "date": f"{_COMMON['date']} effectivedate fixingdate",
        "rate": f"interestrate 3mrate rate3m value obsvalue zins pxlast {languages.INTEREST} 3m 3mo 3month 3months",
        "unit": "units unitmeasure einheit",
    },
    "actions": {
        "ex_date": "exday exdividenddate exdivdate extag effectivedate exeffdate exdividend exdt "
        f"executiondate splitdate {languages.EX_DATE} date datum dates timestamp fecha data {languages.DATE}",
        "type": "actiontype action eventtype event corporateaction kind catype dividendtype distributiontype "
        + languages.TYPE,
        "ratio": f"{_SPLIT} {languages.RATIO} sharesaftersplit",
        "amount": "cashamount grossamount amountpershare dividendamount dividend betrag "
        f"{_DIVIDEND} {languages.AMOUNT} value",
        "currency": f"dividendcurrency paymentcurrency {_CURRENCY} unit",
        "price": "subscriptionprice offerprice tenderprice",
        "other": "othersecurity otherid newsecurity acquirer child contraticker",
        "status": f"state eventstatus actionstatus castatus dividendstatus divproc {languages.STATUS}",
        "cancelled": "canceled iscancelled iscanceled deleted isdeleted withdrawn",
        "special": "specialdividend specialdividends",
        "old_shares": "splitfrom ratioold oldrate sharesbefore denominator fromfactor",
        "new_shares": "splitto rationew newrate sharesafter numerator tofactor",
        "bonus": "stkdiv stockdividend bonusratio",
        "purpose": "subject",
        "face_value": "faceval",
        "description": "",
    },
    "research": {
        "date": f"knowndate publicationdate published {_DATE} {languages.DATE} publishdate filingdate datekey"
    },
    "countries": {
        "market": "marketclass marketclassification classification marketstatus",
        "withholding_tax": "withholding withholdingrate withholdingtaxrate wht whtrate taxrate quellensteuer",
        "date": "effectivedate validfrom asof datum",
    },
    "members": {
        "date": f"effectivedate holdingsdate rebalancedate {_DATE} {languages.DATE} dateofdata",
        "weight": "weights weighting indexweight portfolioweight targetweight ofnetassets percentofnetassets "
        "offund percentoffund offunds ofassets weightpct gewichtung gewicht "
        f"offundassets ofportfolio portfolio marketvalueweight etfweight fundweight percentweight {languages.WEIGHT}",
        "asset_class": "assettype securitytype holdingtype classofshares anlageklasse",
        "name": f"securityname holdingname holdings holding company companyname description {languages.NAME}",
        "exchange": "mic börse",
        "location": "country standort",
        "listing_currency": "marketcurrency localcurrency tradingcurrency marktwährung",
        "change": "action event changetype addremove",
        "list": "tickers symbols members constituents",
    },
    "investees": {"investee": "investeename", "funding": "totalfunding fundingusd", "company": "companyid"},
    "rounds": {
        "investee": "investeename",
        "investor": "investorid",
        "kind": "dealtype type",
        "amount": "amountusd investment",
        "lead": "islead leadinvestor",
        "round_total": "roundsize totalraised",
        "valuation": "postmoneyvaluation valuationusd",
    },
    "sessions": {
        "exchange": "mic exchangemic miccode",
        "open": "isopen trading istradingday",
        "early_close": "isearlyclose halfday",
    },
    "series": {
        "date": f"{_COMMON['date']} effectivedate fixingdate",
        "series": "seriesid seriesname seriescode index indexname indexcode indexid id ticker symbol ric name",
        "value": f"level indexlevel indexvalue obsvalue wert close {_CLOSE} rate {languages.INTEREST}",
    },
    "history": {
        "variant": _VARIANT,
        "level": f"indexlevel closinglevel closelevel indexclose indexvalue value wert close {_CLOSE}",
        "divisor": "indexdivisor closingdivisor",
    },
}
_BY_TABLE["holdings"] = _BY_TABLE["members"] | {
    "shares": "indexshares sharesinindex numberofindexshares sharesheld numberofshares noofshares sharesparvalue "
    "quantity units nominal nominale stück stücke anzahl",
    "variant": _VARIANT,
    "free_float": "freefloatfactor floatfactor ff iwf investableweightfactor investabilityweight streubesitz",
    "capping_factor": "capfactor weightcapfactor weightingcapfactor awf kappungsfaktor",
}

# Columns that help to read a table but are not part of it.
AIDS = {
    "prices": ("currency", "dividend", "split", "series", "isin", "ticker"),
    "fx": ("pair", "units"),
    "rates": ("unit",),
    "actions": (
        *("status", "cancelled", "special", "old_shares", "new_shares", "bonus", "purpose", "face_value"),
        *("description", "isin", "ticker"),
    ),
    "members": ("asset_class", "name", "exchange", "location", "listing_currency", "list", "isin", "change"),
}
AIDS["holdings"] = tuple(column for column in AIDS["members"] if column != "list")


def keys_of(words: str) -> tuple[str, ...]:
    return tuple(map(plain_key, words.split()))


DIVIDEND_HEADERS = frozenset(keys_of(_DIVIDEND))
SPLIT_HEADERS = frozenset(keys_of(_SPLIT))
ADJUSTED_MARKS = keys_of(languages.ADJUSTED)

# Headers that describe one security's quote, and so don't name a security.
QUOTE_WORDS = frozenset(
    keys_of(
        "open high low bid ask change currency name openprice highprice lowprice priceopen pricehigh pricelow vwap "
        f"turnover openint openinterest capitalgains {languages.OTHER_FIELDS}"
    )
)

ACTION_WORDS = {
    "dividend": "cash_dividend",
    "regular_dividend": "cash_dividend",
    "rights_issue": "rights",
    "buy_back": "buyback",
    "spinoff": "spin_off",
    "stock_split": "split",
    "bonus_issue": "stock_dividend",
    "merger": "acquisition",
    "takeover": "acquisition",
    "nationalization": "nationalisation",
    "bankruptcy": "insolvency",
} | {
    word: meant
    for meant, words in {
        "cash_dividend": "dividends div cash regular regular_cash ordinary ordinary_dividend interim interim_dividend "
        "final final_dividend quarterly quarterly_dividend monthly annual semi_annual cd dvca dvd_cash "
        f"bardividende 分红 派息 現金配当 배당 현금배당 {languages.DIVIDEND}",
        "special_dividend": "special special_cash special_cash_dividend extra_dividend extraordinary_dividend sc "
        "sonderdividende dividende_exceptionnel dividendo_extraordinario dividendo_straordinario 特別配当 特别股息",
        "split": "splits stock_splits share_split subdivision sub_division aktiensplit desdobramento "
        "frazionamento сплит 拆股 株式分割 액면분할",
        "forward_split": "forward forward_stock_split splf",
        "reverse_split": "reverse reverse_stock_split reverse_share_split consolidation share_consolidation "
        "stock_consolidation splr zusammenlegung regroupement contrasplit raggruppamento "
        "grupamento 合股 株式併合 액면병합",
        "stock_dividend": "bonus bonus_shares scrip_issue capitalisation_issue dvse bonu gratisaktien bonificação 送股 "
        "무상증자",
        "rights": "rights_offering rights_offer rhts bezugsrecht 配股 유상증자",
        "spin_off": "demerger soff abspaltung",
        "delisting": "delisted dlst regulatorydelisting voluntarydelisting",
        "acquisition": "acquisitionby",
        "insolvency": "bankruptcyliquidation",
    }.items()
    for word in words.split()
}


@cache
def names_of(column: str, kind: str) -> tuple[str, ...]:
    return keys_of(f"{column} {_BY_TABLE[kind].get(column) or _COMMON.get(column, '')}")
