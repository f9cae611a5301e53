"""The minor units in which some exchanges quote, and how vendors spell them."""

# The code of a minor unit, its currency, and how many of it make one of that.
MINOR_UNITS = {
    "GBX": ("GBP", 100),
    "ZAC": ("ZAR", 100),
    "ILA": ("ILS", 100),
    "KWF": ("KWD", 1000),
    "USX": ("USD", 100),
    "EUX": ("EUR", 100),
}

# A small last letter marks the minor unit.
MINOR_SPELLINGS = {
    "GBp": "GBX",
    "ZAc": "ZAC",
    "ZAr": "ZAC",
    "ILs": "ILA",
    "KWd": "KWF",
    "USd": "USX",
    "USc": "USX",
    "EUr": "EUX",
}


def currency_code(written: str) -> str:
    """Upper case, without turning pence into pounds."""
    return MINOR_SPELLINGS.get(written, written.upper())
