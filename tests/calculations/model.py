"""The calculation rules once more, in exact fractions, one day and one variant at a time, with none of the engine."""

from fractions import Fraction
from itertools import groupby, pairwise

from tests.calculations.scenarios import CHILDREN, DATES, DAYS, EFFECTIVE, FIXING, LISTINGS, SELECTION, ex_price

EXITS = ("acquisition", "delisting", "nationalisation", "insolvency")
DIVIDENDS = ("cash_dividend", "special_dividend")
TAX = {"US": Fraction("0.3"), "FR": Fraction("0.25"), "GB": 0, "CH": Fraction("0.35")}
CURRENCY = {name: listing[0] for name, listing in (LISTINGS | CHILDREN).items()}
COUNTRY = {name: listing[1] for name, listing in (LISTINGS | CHILDREN).items()}


def day_before(day):
    return max(earlier for earlier in DAYS if earlier < day)


class Model:
    def __init__(self, scenario):
        self.scenario, self.rules = scenario, scenario.calculation
        self.by_divisor, self.one_share = self.rules["formula"] == "divisor", scenario.scheme == "price"
        self.actions = [self.in_own_currency(one) for one in scenario.actions]
        self.prices = {name: self.daily_prices(name) for name in CURRENCY}

    def fx(self, currency, day):
        if currency in ("USD", "GBX"):
            return 1 if currency == "USD" else self.fx("GBP", day) / 100
        rates = self.scenario.fx[currency]
        return Fraction(rates[max(quoted for quoted in rates if quoted <= day)])

    def in_own_currency(self, action):
        own, day = CURRENCY[action["security"]], day_before(action["ex_date"])
        rate = Fraction(self.fx(action.get("currency") or own, day)) / self.fx(own, day)
        return action | {
            key: Fraction(action[key]) * rate for key in ("amount", "price") if action.get(key) is not None
        }

    def daily_prices(self, name):
        price, insolvent, prices = None, False, {}
        for day in DATES:
            for action in (one for one in self.actions if one["ex_date"] == day):
                if action["security"] == name:
                    price, insolvent = ex_price(action["type"], action, price), action["type"] == "insolvency"
                elif action["type"] == "spin_off" and action["other"] == name:
                    before = day_before(day)
                    price = (
                        action["price"]
                        * self.fx(CURRENCY[action["security"]], before)
                        / self.fx(CURRENCY[name], before)
                    )
            if day in self.scenario.closes[name]:
                price = Fraction(self.scenario.closes[name][day])
            elif insolvent and day.weekday() < 5:
                price = 0
            prices[day] = price
        return prices

    def value(self, shares, day):
        return sum(count * self.prices[name][day] * self.fx(CURRENCY[name], day) for name, count in shares.items())

    def gone(self, day):
        return {one["security"] for one in self.actions if one["type"] in EXITS and one["ex_date"] <= day}

    def fixed(self, selection, fixing, value):
        quoted = [name for name, closes in self.scenario.closes.items() if closes and min(closes) <= selection]
        names = [name for name in quoted if name not in self.gone(fixing)]
        return {name: 1 if self.one_share else value / len(names) / self.value({name: 1}, fixing) for name in names}

    def levels(self, variant):
        shares, waiting = self.fixed(DAYS[0], DAYS[0], Fraction(10**9)), None
        divisor, levels = self.value(shares, DAYS[0]) / 1000, [Fraction(1000)]
        for before, day in pairwise(DAYS):
            value = self.value(shares, before)
            prices, change = self.adjust(shares, before, day, variant)
            written_down, left = self.remove_exits(shares, prices, before, day)
            factor = (value + written_down + change + left) / (value + written_down)
            if self.by_divisor:
                divisor *= factor
            else:
                shares = {name: count / factor for name, count in shares.items()}
            if waiting:
                self.adjust(waiting, before, day, None)
                waiting = {name: count for name, count in waiting.items() if name not in self.gone(day)}
            value = self.value(shares, day)
            levels.append(value / divisor)
            if day == FIXING:
                waiting = self.fixed(SELECTION, day, value)
            if day == EFFECTIVE:
                scale = 1 if self.by_divisor else value / self.value(waiting, day)
                shares, waiting = {name: count * scale for name, count in waiting.items()}, None
                divisor = self.value(shares, day) / levels[-1]
        return levels

    def adjust(self, shares, before, day, variant):
        """Changes the shares in place. With no variant they are waiting shares, which dividends leave alone."""
        prices, change = {name: self.prices[name][before] for name in shares}, 0
        due = [one for one in self.actions if before < one["ex_date"] <= day and one["security"] in shares]
        for (_, name, kind), alike in groupby(
            due, lambda one: (one["ex_date"], one["security"], one["type"].replace("special", "cash"))
        ):
            group, count, price, fx = list(alike), shares[name], prices[name], self.fx(CURRENCY[name], before)
            ratio = Fraction(group[0]["ratio"] or 0)
            for action in group:
                prices[name] = ex_price(kind, action, prices[name])
            if kind in DIVIDENDS:
                taken = sum(self.taken(one, variant) for one in group)
                shares[name] = count if self.by_divisor else count * price / (price - taken)
                change -= count * taken * fx * self.by_divisor
            elif prices[name] == price:
                continue
            elif kind == "spin_off" and self.rules["spin_off"] == "add" and not self.one_share:
                shares[group[0]["other"]] = count * ratio
            else:
                if not self.one_share and (not self.by_divisor or kind not in ("rights", "buyback", "spin_off")):
                    shares[name] = count * price / prices[name]
                elif not self.one_share:
                    shares[name] = count * {"rights": 1 + ratio, "buyback": 1 - ratio, "spin_off": 1}[kind]
                change += (shares[name] * prices[name] - count * price) * fx
        return prices, change

    def taken(self, dividend, variant):
        if variant is None or (variant == "PR" and dividend["type"] == "cash_dividend"):
            return 0
        return dividend["amount"] * (1 - TAX[COUNTRY[dividend["security"]]] if variant == "NTR" else 1)

    def remove_exits(self, shares, prices, before, day):
        written_down = change = 0
        for action in self.actions:
            name, kind, price = action["security"], action["type"], action.get("price")
            if kind not in EXITS or name not in shares or (kind == "insolvency" and self.rules["insolvent_stays"]):
                continue
            if action["ex_date"] > (before if kind == "insolvency" and price is None else day):
                continue
            count, fx, price = (
                shares.pop(name),
                self.fx(CURRENCY[name], before),
                prices[name] if price is None else price,
            )
            written_down += count * (price - prices[name]) * fx
            change -= count * price * fx
            if kind == "acquisition" and self.rules["acquirer_grows"] and not self.one_share:
                acquirer, gained = action["other"], count * Fraction(action["ratio"])
                shares[acquirer] += gained
                change += gained * prices[acquirer] * self.fx(CURRENCY[acquirer], before)
        return written_down, change
