"""Seeded little worlds in which anything may happen on any day, weekends and an index holiday included."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.calculations import tiny
from tests.calculations.tiny import MON, VARIANTS, action

DATES = [MON + timedelta(count) for count in range(19)]
HOLIDAY, SELECTION, FIXING, EFFECTIVE = (date(2024, 3, day) for day in (8, 12, 13, 19))
DAYS = [day for day in DATES if day.weekday() < 5 and day != HOLIDAY]
LISTINGS = {"A": ("USD", "US"), "B": ("EUR", "FR"), "C": ("GBX", "GB"), "D": ("USD", "CH"), "E": ("EUR", "US")}
CHILDREN = {"K": ("USD", "US"), "L": ("EUR", "FR")}
REVIEW = {
    "months": [3],
    "effective": "third tuesday",
    "selection": "5 weekdays before effective",
    "fixing": "4 weekdays before effective",
}
_TERMS = {
    "cash_dividend": lambda price, pick: {"amount": price * pick([0.01, 0.05])},
    "special_dividend": lambda price, pick: {"amount": price * 0.1},
    "rights": lambda price, pick: {
        "ratio": "4/11",
        "price": price * pick([0, 0.6, 1.5]),
        "amount": pick([None, price / 50]),
    },
    "buyback": lambda price, pick: {"ratio": "1/10", "price": price * pick([0.5, 1.4])},
    "spin_off": lambda price, pick: {"ratio": "1/3", "price": price * 0.4},
    "split": lambda price, pick: {"ratio": pick(["2", "1/4", "3/2"])},
    "stock_dividend": lambda price, pick: {"ratio": "1/20"},
    "capital_reduction": lambda price, pick: {"ratio": "3"},
}


def seeded(examples):
    """Gives a test its `random`."""
    chosen = settings(max_examples=examples, derandomize=True, database=None, deadline=None)
    return lambda test: chosen(given(random=st.randoms(use_true_random=True))(test))


@dataclass(frozen=True)
class Scenario:
    calculation: dict
    scheme: str
    closes: dict  # by security and date
    fx: dict  # USD for a unit, by currency and date
    actions: list  # in the order in which they apply

    def rulebook(self):
        keys = {"selection": {}, "weighting": {"scheme": self.scheme}, "reviews": [REVIEW], "closed": ["03-08"]}
        return tiny.rules(calculation=self.calculation, variants=VARIANTS, **keys)

    def market(self):
        listings = {name: {"currency": pair[0], "country": pair[1]} for name, pair in (LISTINGS | CHILDREN).items()}
        fx = [(day, currency, "USD", rate) for currency, rates in self.fx.items() for day, rate in rates.items()]
        return tiny.market(self.closes, *reversed(self.actions), securities=listings, fx=fx)

    def known_on(self, last):
        def cut(series):
            return {
                name: {day: value for day, value in values.items() if day <= last} for name, values in series.items()
            }

        actions = [one for one in self.actions if one["ex_date"] <= last]
        return replace(self, closes=cut(self.closes), fx=cut(self.fx), actions=actions)


def ex_price(kind, terms, price):
    """The theoretical price, in whatever kind of number it is given."""
    ratio, offer, amount = Fraction(terms.get("ratio") or 0), terms.get("price") or 0, terms.get("amount") or 0
    match kind:
        case "cash_dividend" | "special_dividend":
            return price - amount
        case "rights" if offer + amount < price:
            return (price + ratio * (offer + amount)) / (1 + ratio)
        case "buyback" if offer > price:
            return (price - ratio * offer) / (1 - ratio)
        case "spin_off":
            return price - ratio * offer
        case "split":
            return price / ratio
        case "stock_dividend":
            return price / (1 + ratio)
        case "capital_reduction":
            return price * ratio
    return price


def scenario(random, *, still=False, without=(), rounded=False):
    """In a `still` world every price is the theoretical one, and nothing is written down."""
    pick, drift = random.choice, 0 if still else 0.03
    scheme = pick(["equal", "equal", "equal", "price"])
    calculation = {
        "formula": "divisor" if scheme == "price" else pick(["divisor", "shares"]),
        "spin_off": pick(["add", "reinvest"]),
        "acquirer_grows": pick([True, False]),
        "insolvent_stays": pick([True, False]),
        "decimals": pick([{}, {"close": 4, "fx": 4, "shares": 0}, {"divisor": 6}]) if rounded else {},
    }
    fx = {
        currency: {
            day: rate * (1 + random.uniform(-drift, drift)) for day in DATES if day == MON or random.random() < 0.6
        }
        for currency, rate in {"EUR": 1.1, "GBP": 1.3}.items()
    }
    unit = {"USD": 1, "EUR": 1.1, "GBX": 0.013}
    prices = {name: random.uniform(20, 200) for name in LISTINGS}
    closes = {name: {MON: prices[name]} if name in prices else {} for name in LISTINGS | CHILDREN}
    unborn, may_exit, actions = list(CHILDREN), ["C", "D", "E"], []
    for day in DATES[1:]:
        for name in list(prices):
            currency = (LISTINGS | CHILDREN)[name][0]
            for kind, make in _TERMS.items():
                young = name in CHILDREN and not any(quoted in DAYS for quoted in closes[name])
                if random.random() > 0.03 or kind in without or young or (kind == "spin_off" and not unborn):
                    continue
                terms = make(prices[name], pick)
                prices[name] = ex_price(kind, terms, prices[name])
                if kind == "spin_off":
                    terms["other"] = child = unborn.pop()
                    prices[child] = terms["price"] * unit[currency] / unit[CHILDREN[child][0]]
                if (named := pick([None, None, "USD", "EUR"])) is not None:
                    cash = {
                        key: terms[key] * unit[currency] / unit[named] for key in ("amount", "price") if terms.get(key)
                    }
                    terms |= cash | {"currency": named}
                actions.append(action(day, name, kind, **terms))
            if name in may_exit and random.random() < 0.03:
                kind = pick(["acquisition", "delisting", "nationalisation"] + ["insolvency"] * 2 * (not still))
                terms = {"ratio": "1/2", "other": "A"} if kind == "acquisition" else {}
                # Price weighting can't write off more than the index was worth before a reverse split.
                recent = any(one["security"] == name and (day - one["ex_date"]).days < 4 for one in actions)
                price = None if still or (recent and scheme == "price") else pick([None, None, 0, 15.5])
                actions.append(action(day, name, kind, price=price, **terms))
                last = prices.pop(name)
                closes[name] |= {
                    later: last / 5 for later in DAYS if later >= day and kind == "insolvency" and pick([0, 1])
                }
            elif day.weekday() < 5 and random.random() < 0.75:
                closes[name][day] = prices[name] = prices[name] * (1 + random.uniform(-drift, drift))
    return Scenario(calculation, scheme, closes, fx, actions)
