"""Texts match however they are written, wherever a rule reads them; ids don't; and near misses are suspect."""

import polars as pl
import pytest

from calculations import Market, backtest, load_rulebook
from calculations.editions import Edition
from calculations.tables import read_folder
from tests.calculations.test_cases import CASES
from tests.checks.markets import DAYS, Planted

SPELLINGS = ["Real Estate", " real-estate", "REAL_ESTATE ", "Real  estate"]


def industries(*names):
    market = Planted()
    market.rules["weighting"] = {"scheme": "equal"}
    for (code, _), values in market.research.items():
        values["industry"] = dict(zip("ABCDEFGHIJ", names, strict=False)).get(code, "Utilities")
    return market


def weights(market, edition=Edition.SECOND):
    history = backtest(market.rulebook(), market.market(edition=edition), until=DAYS[1])
    return dict(history.compositions.select("security", "weight").rows())


@pytest.mark.parametrize(
    "rule", ["industry == 'real estate'", "industry in ['Mining', 'Real-Estate']", "not industry != 'real_estate'"]
)
def test_comparisons(rule):
    market = industries(*SPELLINGS).screen(rule)
    assert list(weights(market)) == list("ABCD")
    assert market.suspects() == []


def test_the_first_edition_replays_with_exact_texts():
    assert list(weights(industries(*SPELLINGS).screen("industry == 'Real Estate'"), Edition.FIRST)) == ["A"]


@pytest.mark.parametrize(
    ("rule", "selected"),
    [
        ("security in ['a', 'B']", "B"),
        ("default(company, 'x') in ['a', 'B']", "B"),
        ("industry == 'a'", "A"),
        ("industry == 'A-'", "B"),
        ("currency == 'ZAc'", "EFG"),
        ("currency in ['zar', 'chf']", "HI"),
        ("type == ' Common' and market == 'Developed' and market_of(industry) == 'emerging'", "C"),
    ],
)
def test_ids_grades_and_minor_units_stay_apart(rule, selected):
    assert list(weights(industries("A", "A-", "za").screen(rule))) == list(selected)


@pytest.mark.parametrize(("edition", "count", "share"), [(Edition.SECOND, 2, 0.3), (Edition.FIRST, 5, 0.7)])
def test_groups(edition, count, share):
    market = industries(*SPELLINGS)
    market.rules["selection"] = {"steps": [{"block": "rank", "by": "price", "count": 1, "per": "industry"}]}
    assert len(weights(market, edition)) == count
    market = industries(*SPELLINGS, *SPELLINGS[:3], "Mining", "Banks")
    market.rules["weighting"]["limits"] = [{"block": "group_cap", "max": 0.3, "per": "industry"}]
    assert sum(list(weights(market, edition).values())[:7]) == pytest.approx(share)


def test_multipliers_and_choices():
    market = industries(*SPELLINGS)
    market.rules["fields"] = {"industry": {"choices": ["real_estate", "utilities"], "default": "Utilities"}}
    pools = {"multipliers": {"real_estate": 2, "utilities": 1}, "remainder_to": "Utilities"}
    market.rules["weighting"] = {"scheme": "multipliers", "by": "industry"} | pools
    assert list(weights(market).values()) == pytest.approx([0.2] * 4 + [0.2 / 6] * 6)


def test_categories_and_kinds_of_deals():
    frames = {kind: table.frame for kind, table in read_folder(CASES / "sharing-economy" / "data").items()}

    def members(edition=Edition.SECOND):
        market = Market.from_frames(frames, edition=edition)
        return backtest(load_rulebook("sharing-economy"), market, start=DAYS[0], until=DAYS[1]).took_effect[0].plan

    right = members()
    for kind, column in (("investees", "category"), ("rounds", "kind")):
        frames[kind] = frames[kind].with_columns(pl.col(column).str.replace("_", "-").str.to_titlecase())
    assert members() == right != members(Edition.FIRST)


@pytest.mark.parametrize(
    ("text", "data", "found"),
    [
        ("Financials", ["Financial"], True),
        ("Financials", ["Financials", "financial"], True),
        ("Financials", ["Financial Services"], True),
        ("Health Care", ["Healthcare"], True),
        ("Oil & Gas", ["Oil and Gas"], True),
        ("Technology", ["Technology", "Tecnology"], True),
        ("Technology", ["Information Technology"], True),
        ("Financials", ["Finance"], True),
        ("Energie", ["Energie", "Énergie"], True),
        ("Consumer Staples", ["Staples, Consumer"], True),
        ("Energy", ["Energy", "Renewable Energy"], False),
        ("Banks", ["Financials ex Banks"], False),
        ("Tobacco", ["Mining"], False),
        ("Consumer Staples", ["Consumer Staples", "Consumer Services"], False),
        ("Cyclical", ["Non-Cyclical"], False),
        ("Sector 10", ["Sector 11"], False),
        ("AA", ["AA+", "AAA"], False),
    ],
)
def test_a_near_miss_is_suspect(text, data, found):
    assert industries(*data).screen(f"industry != '{text}'").found() == (
        {("industry", "near miss")} if found else set()
    )


def test_near_misses_among_ids_codes_and_groups():
    assert industries().screen("security != 'a'").found() == {("security", "near miss")}
    assert industries().screen("country != 'USA'").found() == {("country", "near miss")}
    market = industries("Bank", "Banks")
    market.rules["weighting"]["limits"] = [{"block": "group_cap", "max": 0.9, "per": "industry"}]
    assert market.found() == {("industry", "near miss")}
