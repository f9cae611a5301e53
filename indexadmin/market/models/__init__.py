from indexadmin.market.models.actions import ActionVersion, CorporateAction, PriceOverride, Review
from indexadmin.market.models.imports import Batch, SavedMapping, Upload
from indexadmin.market.models.quotes import LiveQuote
from indexadmin.market.models.rows import (
    CalendarYear,
    Closure,
    CountryRule,
    CurrencyPair,
    Disruption,
    FundingRound,
    FxRate,
    InterestRate,
    Investee,
    ListedMember,
    OverriddenPrice,
    Price,
    ResearchValue,
    SecurityRecord,
    Session,
)
from indexadmin.market.models.securities import Security

__all__ = [
    "ActionVersion",
    "Batch",
    "CalendarYear",
    "Closure",
    "CorporateAction",
    "CountryRule",
    "CurrencyPair",
    "Disruption",
    "FundingRound",
    "FxRate",
    "InterestRate",
    "Investee",
    "ListedMember",
    "LiveQuote",
    "OverriddenPrice",
    "Price",
    "PriceOverride",
    "ResearchValue",
    "Review",
    "SavedMapping",
    "Security",
    "SecurityRecord",
    "Session",
    "Upload",
]
