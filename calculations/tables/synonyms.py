"""Other names for the columns. Each list is in order of preference, without spaces, accents or capitals."""

_ID = "securityid id instrumentid instrument holdingticker ticker tickersymbol symbol issuerticker emittententicker"
_FOREIGN_ID = "stock code securitycode stockcode ric isin identifier securityidentifier sedol cusip wkn"
_DATE = "tradedate tradingdate pricedate businessdate asof asofdate day datum fecha data datetime timestamp time"

_COMMON = {
    "security": f"{_ID} {_FOREIGN_ID}",
    "date": f"{_DATE} observationdate timeperiod dates",
    "currency": "ccy currencycode curr cur crncy tradingcurrency wahrung devise",
    "country": "countryofincorporation incorporation incorporationcountry countrycode domicile land",
}

_BY_TABLE = {
    "securities": {
        "exchange": "mic exchangemic miccode exchangecode primaryexchange listingexchange venue borse",
        "name": "securityname companyname issuername longname description",
        "company": "companyid issuerid issuer",
        "type": "securitytype sharetype instrumenttype",
        "listed": "listingdate listeddate datelisted ipodate firsttradedate",
        "isin": "isincode",
        "ticker": "tickersymbol symbol",
    },
    "prices": {
        "close": "closeprice closingprice closing closelast unadjustedclose pxlast last lastprice price prices "
        "schlusskurs schluss kurs cloture dernier cierre ultimo chiusura slotkoers",
        "volume": "vol pxvolume tradedvolume tradingvolume totalvolume sharestraded volumen stuck stucke",
    },
    "fx": {
        "base": "basecurrency baseccy from fromcurrency currencydenom",
        "quote": "quotecurrency quoteccy to tocurrency countercurrency currency ccy",
        "rate": "fxrate exchangerate spotrate spot fx mid close value obsvalue price kurs",
        "pair": "currencypair ccypair symbol ticker",
    },
    "rates": {"rate": "interestrate 3mrate rate3m value obsvalue zins"},
    "actions": {
        "ex_date": "exday exdividenddate exdivdate extag effectivedate date datum",
        "type": "actiontype action eventtype event corporateaction kind",
        "ratio": "splitratio",
        "amount": "cashamount grossamount amountpershare dividendamount dividend betrag",
        "price": "subscriptionprice offerprice tenderprice",
        "other": "othersecurity otherid newsecurity acquirer child",
    },
    "research": {"date": f"knowndate publicationdate published {_DATE}"},
    "countries": {
        "market": "marketclass marketclassification classification marketstatus",
        "withholding_tax": "withholding withholdingrate withholdingtaxrate wht whtrate taxrate quellensteuer",
        "date": "effectivedate validfrom asof datum",
    },
    "members": {
        "date": f"effectivedate holdingsdate rebalancedate {_DATE}",
        "weight": "weights weighting indexweight portfolioweight targetweight ofnetassets percentofnetassets "
        "offund percentoffund offunds ofassets weightpct gewichtung gewicht",
        "asset_class": "assettype securitytype holdingtype classofshares anlageklasse",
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
}

# Columns that help to read a table but are not part of it.
AIDS = {"fx": ("pair",), "members": ("asset_class",)}

# Headers that describe one security's quote, and so don't name a security.
QUOTE_WORDS = frozenset(("open", "high", "low", "bid", "ask", "change", "currency", "name", "erster", "hoch", "tief"))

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
}


def names_of(column: str, kind: str) -> list[str]:
    others = _BY_TABLE[kind].get(column) or _COMMON.get(column, "")
    return [column.replace("_", ""), *others.split()]
