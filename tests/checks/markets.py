"""A seeded, clean market of ten stocks in four currencies, in which a test plants one thing."""

from datetime import date

import numpy as np
import polars as pl

from calculations import Market, backtest, parse_rulebook
from tests.calculations.tiny import action, rulebook_text, table

DAYS = np.busday_offset(date(2024, 1, 2), np.arange(130)).tolist()
# OTCM trades on every weekday, so no calendar has to be built.
CURRENCIES = dict(zip("ABCDEFGHIJ", ["USD"] * 4 + ["ZAC"] * 3 + ["CHF"] * 2 + ["KRW"], strict=True))
RATES = {("USD", "ZAR"): 18.5, ("CHF", "USD"): 1.12, ("USD", "KRW"): 1330.0}
MIDDLE = 60


class Planted:
    def __init__(self, seed=1):
        self._random = random = np.random.default_rng(seed)
        self.listings = {code: {"currency": currency} for code, currency in CURRENCIES.items()}
        self.close = {code: 80 * self._walk(0.013) for code in CURRENCIES}
        self.volume = {code: random.lognormal(13, 0.2, len(DAYS)).round() for code in CURRENCIES}
        self.fx = {pair: rate * self._walk(0.004) for pair, rate in RATES.items()}
        self.research = {
            (code, at): {"shares_outstanding": 2e8, "free_float": 0.8, "industry": "Utilities"}
            for code in CURRENCIES
            for at in (0, 40, 80)
        }
        self.actions = []
        self.more = {}
        self.rules = {
            "start": DAYS[0],
            "variants": ["GTR"],
            "weighting": {"scheme": "float_market_cap"},
            "reviews": [{"months": [3, 6], "effective": "third friday"}],
        }

    def _walk(self, noise):
        return np.exp(self._random.normal(0, noise, len(DAYS)).cumsum())

    def move(self, code, factor, at=MIDDLE, until=None, volume=1):
        self.close[code][at:until] *= factor
        self.volume[code][at] *= volume
        return self

    def act(self, code, type, ratio=None, at=MIDDLE, **terms):
        self.actions.append(action(DAYS[at], code, type, ratio, **terms))
        return self

    def split(self, code, ratio, at=MIDDLE):
        """As the market sees it, whatever is recorded."""
        self.close[code][at:] /= ratio
        self.volume[code][at:] *= ratio
        for (whose, since), values in self.research.items():
            values["shares_outstanding"] *= ratio if whose == code and since >= at else 1
        return self

    def list(self, code, like, price, at=MIDDLE):
        self.listings[code] = self.listings[like]
        self.close[code] = np.where(np.arange(len(DAYS)) < at, np.nan, price * self._walk(0.002))
        self.volume[code] = self.volume[like]
        return self

    def screen(self, condition):
        self.rules["selection"] = {"screens": [{"require": condition}]}
        return self

    def market(self, **options):
        prices = pl.concat(
            pl.DataFrame({"date": DAYS, "security": code, "close": closes, "volume": self.volume[code]})
            for code, closes in self.close.items()
        )
        listed = {"exchange": "OTCM", "country": "US"}
        rows = {
            "securities": [{"security": code} | listed | own for code, own in self.listings.items()],
            "fx": [
                (day, *pair, rate)
                for pair, rates in self.fx.items()
                for day, rate in zip(DAYS, rates, strict=True)
                if rate > 0
            ],
            "actions": self.actions,
            "research": [{"date": DAYS[at], "security": code} | own for (code, at), own in self.research.items()],
        }
        frames = {kind: table(kind, given) for kind, given in (rows | self.more).items()}
        return Market.from_frames(frames | {"prices": prices.fill_nan(None).drop_nulls("close")}, **options)

    def rulebook(self):
        return parse_rulebook(rulebook_text(**self.rules))

    def history(self, **options):
        return backtest(self.rulebook(), self.market(), **options)

    def suspects(self, **options):
        return [finding for finding in self.history(**options).findings if finding.suspect]

    def found(self):
        return {(finding.subject, finding.check) for finding in self.suspects()}
