"""Finds the codes of countries, exchanges and currencies that a file gives by name."""

from contextlib import suppress
from functools import cache

import pycountry

from calculations.exchanges import MICS_BY_NAME
from calculations.tables.text import plain_key

# The country, the adjective and the other names by which a currency goes, beside that in ISO 4217.
_CURRENCIES = {
    "USD": "US$, US dollar, United States dollar, United States",
    "EUR": "euro area, euro-area euro",
    "GBP": "UK pound sterling, UK pound, British pound, United Kingdom pound, sterling, United Kingdom",
    "JPY": "Japanese yen, Japan",
    "CNY": "Chinese yuan renminbi, Chinese yuan, Chinese renminbi, yuan, renminbi, China",
    "KRW": "Korean won, South Korean won, Korea, South Korea",
    "TWD": "Taiwan dollar, Taiwanese dollar, Taiwan",
    "THB": "Thai baht, Thailand",
    "IDR": "Indonesian rupiah, Indonesia",
    "ZAR": "South African rand, South Africa",
    "PLN": "Polish zloty, Poland",
    "HUF": "Hungarian forint, Hungary",
    "ILS": "Israeli shekel, Israeli new shekel, Israel",
    "RUB": "Russian rouble, Russia",
    "ISK": "Icelandic krona, Iceland",
    "LKR": "Sri Lankan rupee, Sri Lanka",
    "AUD": "Australia",
    "BRL": "Brazil",
    "CAD": "Canada",
    "CHF": "Switzerland",
    "DKK": "Denmark",
    "HKD": "Hong Kong",
    "INR": "India",
    "MXN": "Mexico",
    "MYR": "Malaysia",
    "NOK": "Norway",
    "NZD": "New Zealand",
    "SEK": "Sweden",
    "SGD": "Singapore",
}
_COUNTRIES = {"GREAT BRITAIN": "GB", "KOREA (SOUTH)": "KR", "RUSSIA": "RU", "TURKEY": "TR"}


@cache
def _currency_codes() -> dict[str, str]:
    codes = {plain_key(currency.name): str(currency.alpha_3) for currency in pycountry.currencies}
    return codes | {plain_key(name): code for code, names in _CURRENCIES.items() for name in names.split(",")}


def currency_named(name: str) -> str | None:
    """As in `Swiss franc`, `Switzerland` and `SWITZERLAND - FRANC`."""
    keys = (plain_key(part) for part in (name, *name.split(" - ")))
    return next((_currency_codes()[key] for key in keys if key in _currency_codes()), None)


def code_of(column: str, name: str) -> str:
    """What has a code's shape stays as it is, for the checks to judge."""
    if column == "exchange":
        return name if len(name) == 4 else MICS_BY_NAME.get(name, name)
    if len(name) > 2:
        with suppress(LookupError):
            return _COUNTRIES.get(name) or str(pycountry.countries.lookup(name).alpha_2)
    return name
