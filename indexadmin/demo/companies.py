"""The demo's companies and what is known of them. Every name and figure is made up."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from typing import Any

import numpy as np

_STEMS = [
    "".join(pair)
    for pair in product(
        (
            "Amber",
            "Bramble",
            "Cinder",
            "Dapple",
            "Elder",
            "Fable",
            "Glimmer",
            "Hazel",
            "Ivory",
            "Juniper",
            "Kestrel",
            "Lark",
            "Marrow",
            "Nettle",
            "Otter",
            "Pebble",
            "Quill",
            "Russet",
            "Sorrel",
            "Thistle",
        ),
        (
            "wick",
            "mere",
            "holt",
            "fen",
            "cott",
            "thorn",
            "dale",
            "moor",
            "gate",
            "brook",
            "spire",
            "vale",
            "fold",
            "reach",
        ),
    )
]
# The exchange, its country and currency, and a usual price there.
_AMERICA = (("XNYS", "US", "USD", 70), ("XNAS", "US", "USD", 90))
_EUROPE = (
    ("XETR", "DE", "EUR", 60),
    ("XPAR", "FR", "EUR", 55),
    ("XLON", "GB", "GBX", 2400),
    ("XSWX", "CH", "CHF", 110),
)
_WORLD = (*_AMERICA, *_AMERICA, *_EUROPE, ("XTKS", "JP", "JPY", 5200))
PER_EURO = {"USD": 1.1, "GBP": 0.85, "CHF": 0.95, "JPY": 160.0}
# By index: how many candidates, where they list, their usual size in USD, and the words of their names.
THEMES = {
    "wearables": (32, _WORLD, 2e9, ("Wearables", "Sensors", "Optics", "Health")),
    "online-retail-growth": (42, _WORLD, 3e9, ("Retail", "Market", "Commerce", "Outfitters")),
    "internet-of-things": (56, _WORLD, 4e9, ("Networks", "Devices", "Semiconductor", "Systems")),
    "sharing-economy": (32, _WORLD, 6e9, ("Streaming", "Deliveries", "Hotels", "Motors")),
    "europe-us-quality": (84, (*_AMERICA, *_EUROPE), 14e9, ("Industries", "Foods", "Energy", "Bank", "Pharma")),
}
_SECTORS = {
    "Industries": "industrials",
    "Foods": "consumer",
    "Energy": "energy",
    "Bank": "financial",
    "Pharma": "health",
}
# The segment and the products that go with each word of a theme's names.
_WEARABLES = (
    ("sports_wellness", "fitness bands"),
    ("components", "sensors for other firms' devices"),
    ("infotainment_lifestyle", "smart glasses"),
    ("healthcare", "wearable monitors"),
)
_CONNECTED = (
    ("networking_software", "networks for connected devices"),
    ("consumer", "connected home devices"),
    ("semiconductors_sensors", "chips for connected devices"),
    ("equipment_infrastructure", "connected meters and machines"),
)
_EXCLUSIONS = (
    "weapons_stake",
    "weapons_owned",
    "arms_revenue",
    "tobacco_making_revenue",
    "tobacco_selling_revenue",
    "coal_revenue",
    "coal_operations",
    "coal_tonnes",
)
_FLAGS = ("ungc_violation", "controversial_weapons", "defense_tailored", "coal_expanding")


@dataclass(frozen=True)
class Company:
    code: str
    name: str
    theme: str
    number: int  # within its theme
    exchange: str
    country: str
    currency: str
    price: float
    shares: int
    turnover: float  # the share of its shares that trades in a day
    dividend_yield: float

    @property
    def listing(self) -> dict[str, str]:
        ticker = f"Z{self.name[0]}{self.code[-3:]}"
        return {
            "security": self.code,
            "ticker": ticker,
            **{name: getattr(self, name) for name in ("name", "exchange", "country", "currency")},
        }


def companies() -> list[Company]:
    random = np.random.RandomState(1)
    found: list[Company] = []
    stems = iter(random.permutation(_STEMS).tolist())
    for theme, (count, venues, size, words) in THEMES.items():
        for number in range(count):
            exchange, country, currency, usual = venues[number % len(venues)]
            price = usual * random.lognormal(0, 0.35)
            in_dollars = (
                price * PER_EURO["USD"] / (PER_EURO["GBP"] * 100 if currency == "GBX" else PER_EURO.get(currency, 1))
            )
            name = f"{next(stems)} {words[number % len(words)]}"
            shares = round(size * random.lognormal(0, 1) / in_dollars)
            pays = random.uniform(0.01, 0.05) if theme == "europe-us-quality" or number % 3 == 0 else 0
            found.append(
                Company(
                    f"DEMO{len(found) + 1:03}",
                    name,
                    theme,
                    number,
                    exchange,
                    country,
                    currency,
                    price,
                    shares,
                    random.uniform(0.002, 0.008),
                    pays,
                )
            )
    return found


def research(first: date, last: date) -> list[dict[str, Any]]:
    """Standing facts on the first day, and then figures that change every 30 days."""
    rows = [
        {
            "date": first,
            "security": one.code,
            "shares_outstanding": one.shares,
            "free_float": 0.6 + one.number % 5 / 10,
            **_standing(one),
        }
        for one in companies()
    ]
    for period in range((last - first).days // 30 + 1):
        random = np.random.RandomState(1000 + period)
        day = first + timedelta(30 * period)
        rows += [
            {"date": day, "security": one.code, **figures}
            for one in companies()
            if (figures := _changing(one, period, random))
        ]
    return rows


def theme_revenue(company: Company) -> int:
    """The percentage of its revenue that is from its index's theme, on which the committee's classes rest."""
    number = company.number
    if company.theme == "wearables":
        return 3 + number % 7 if number % 4 == 1 else 8 + number // 2 if number % 6 == 2 else 55 + number
    return 4 if number % 14 == 13 else 20 + number // 3 if number % 5 == 4 else 60 + number // 2


def classes(company: Company) -> tuple[dict[str, str], str]:
    """Its judgements at the launch, and their rationale."""
    share, at = theme_revenue(company), company.number % 4
    match company.theme:
        case "wearables":
            segment, products = _WEARABLES[at]
            if segment == "components":
                return {"pool": "non_core", "segment": segment}, f"It makes {products}, and hardly a device of its own."
            pool, only = ("core", "") if share >= 50 else ("non_core", "only ")
            return {"pool": pool, "segment": segment}, f"Its {products} bring {only}{share}% of its revenue."
        case "internet-of-things":
            segment, products = _CONNECTED[at]
            exposure = "pure_play" if share >= 50 else "diversified" if share >= 10 else "marginal"
            return {"exposure": exposure, "segment": segment}, f"Its {products} bring {share}% of its revenue."
    return {}, ""


def _standing(company: Company) -> dict[str, Any]:
    number = company.number
    match company.theme:
        case "online-retail-growth":
            clean = (
                dict.fromkeys(_EXCLUSIONS, 0)
                | dict.fromkeys(_FLAGS, False)
                | {"tobacco_selling_revenue": 0.08 * (number == 7)}
            )
            return clean | {
                "online_revenue": 0.55 if number == 11 else 0.8,
                "segment": "online_marketplace" if number % 4 == 1 else "online_retail",
            }
        case "europe-us-quality":
            return dict.fromkeys(("industry", "sector"), _SECTORS[company.name.split()[1]])
    return {}


def _changing(company: Company, period: int, random: np.random.RandomState) -> dict[str, Any]:
    match company.theme:
        case "wearables" | "internet-of-things" if period % 12 == 0:
            return {"share_of_revenue_from_the_theme": theme_revenue(company) / 100}
        case "online-retail-growth" if period % 3 == 0:
            return {"quarter_revenue": round(100 * (1.13 + random.normal(0, 0.1)), 1), "quarter_revenue_prior": 100}
        case "sharing-economy" if period % 3 == 0:
            activity: tuple[dict[str, int], ...] = (
                {},
                {},
                {"private_listings": random.randint(7000, 40_000)},
                {"shared_fleet": random.randint(350, 2000)},
            )
            return {
                "industry": ("media_streaming", "food_delivery", "hotel_chains", "car_builders")[company.number % 4],
                **activity[company.number % 4],
            }
        case "europe-us-quality":
            score = random.randint(2, 7) if company.number % 7 == 3 else random.randint(7, 10)
            return {"dividend_yield": round(company.dividend_yield * random.uniform(0.5, 1.5), 4)} | (
                {"piotroski": score} if period % 6 == 0 else {}
            )
    return {}


def ventures(day: date) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Investees, and the rounds in which two hotel chains backed them."""
    backers = [one for one in companies() if one.name.endswith("Hotels")][:2]
    investees = [
        {"date": day, "investee": f"Fictional Venture {number}", "category": "hospitality", "funding": 9e9 / number}
        for number in range(1, 7)
    ]
    rounds = [
        {"date": day, "investee": investee["investee"], "investor": backer.code, "kind": "round", "amount": 7e8}
        for backer, investee in zip(backers, investees, strict=False)
    ]
    return investees, rounds
