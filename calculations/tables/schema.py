"""The columns of each clean table. Every column is present in a clean frame, null where the file had none."""

import polars as pl

ACTION_TYPES = (
    # In the order in which one security's actions of one day apply.
    "cash_dividend",
    "special_dividend",
    "rights",
    "buyback",
    "spin_off",
    "split",
    "stock_dividend",
    "capital_reduction",
    "acquisition",
    "delisting",
    "nationalisation",
    "insolvency",
)

_TEXT = pl.String()
_DATE = pl.Date()
_NUMBER = pl.Float64()

COLUMNS: dict[str, dict[str, pl.DataType]] = {
    "securities": {
        "security": _TEXT,
        "currency": _TEXT,
        "exchange": _TEXT,
        "country": _TEXT,
        "name": _TEXT,
        "company": _TEXT,
        "type": _TEXT,
        "listed": _DATE,
        "isin": _TEXT,
        "ticker": _TEXT,
        "wkn": _TEXT,
        "bloomberg_ticker": _TEXT,
        "figi": _TEXT,
    },
    "prices": {"date": _DATE, "security": _TEXT, "close": _NUMBER, "volume": _NUMBER},
    "fx": {"date": _DATE, "base": _TEXT, "quote": _TEXT, "rate": _NUMBER, "source": _TEXT},
    "rates": {"date": _DATE, "currency": _TEXT, "rate": _NUMBER},
    "actions": {
        "ex_date": _DATE,
        "security": _TEXT,
        "type": _TEXT,
        "ratio": _TEXT,  # "2", "0.25" or "4/11": text that fractions.Fraction reads, so that it stays exact
        "amount": _NUMBER,
        "currency": _TEXT,
        "price": _NUMBER,
        "other": _TEXT,
    },
    # Followed by one text column for each field of the file.
    "research": {"date": _DATE, "security": _TEXT},
    "countries": {"country": _TEXT, "market": _TEXT, "withholding_tax": _NUMBER, "date": _DATE},
    "members": {"date": _DATE, "security": _TEXT, "weight": _NUMBER},
    "investees": {"date": _DATE, "investee": _TEXT, "category": _TEXT, "funding": _NUMBER, "company": _TEXT},
    "rounds": {
        "date": _DATE,
        "investee": _TEXT,
        "investor": _TEXT,
        "kind": _TEXT,
        "amount": _NUMBER,
        "lead": pl.Boolean(),
        "round_total": _NUMBER,
        "valuation": _NUMBER,
        "stake": _NUMBER,
    },
    "sessions": {"date": _DATE, "exchange": _TEXT, "open": pl.Boolean(), "early_close": pl.Boolean()},
    "series": {"date": _DATE, "series": _TEXT, "value": _NUMBER},
    "history": {"date": _DATE, "variant": _TEXT, "level": _NUMBER, "divisor": _NUMBER},
    "holdings": {
        "date": _DATE,
        "security": _TEXT,
        "shares": _NUMBER,
        "weight": _NUMBER,
        "variant": _TEXT,
        "free_float": _NUMBER,
        "capping_factor": _NUMBER,
    },
}

# The columns that every row needs. A close or an action's terms have rules of their own as well.
REQUIRED: dict[str, tuple[str, ...]] = {
    "securities": ("security", "currency", "exchange", "country"),
    "prices": ("date", "security", "close"),
    "fx": ("date", "base", "quote", "rate"),
    "rates": ("date", "currency", "rate"),
    "actions": ("ex_date", "security", "type"),
    "research": ("date", "security"),
    "countries": ("country", "market", "withholding_tax"),
    "members": ("date", "security"),
    "investees": ("date", "investee", "category", "funding"),
    "rounds": ("date", "investee", "investor", "kind"),
    "sessions": ("date", "exchange", "open"),
    "series": ("date", "series", "value"),
    "history": ("date", "variant", "level"),
    "holdings": ("date", "security"),
}

# The tables that may come as a provider's or a fund's constituent file.
CONSTITUENTS = ("members", "holdings")

# The tables that no index of stocks can do without.
ESSENTIAL = ("securities", "prices")
