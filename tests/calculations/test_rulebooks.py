import tomllib
from datetime import date

import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import CalculationError, InputError, backtest, load_rulebook, parse_rulebook
from calculations.rulebook import shipped_names, shipped_text
from calculations.rulebook.administration import Alternative
from calculations.rulebook.reading import with_alternative
from tests.calculations.scenarios import seeded
from tests.calculations.tiny import FRI, MON, market, rulebook_text

HEAD = 'name = "Tiny"\ncurrency = "USD"\ncalendar = "weekdays"\nstart = 2024-03-04\nbase_level = 1000\n'
REVIEW = '[[reviews]]\nmonths = [3]\neffective = "third friday"\n'
SCREEN = '[[selection.screens]]\nrequire = "price > 1"\n'


@pytest.mark.parametrize(
    ("rest", "row", "cause"),
    [
        ('varients = ["PR"]', 6, "unknown key 'varients'; did you mean 'variants'?"),
        ('variants = ["PR", "PR"]', 6, "a variant is listed twice"),
        ('closed = ["02-30"]', 6, "not a month and day"),
        ("live_from = ", 6, "not valid TOML"),
        (
            '[calculation]\nformula = "chain"',
            7,
            "calculation.formula: this should be 'divisor' or 'shares', not 'chain'",
        ),
        (SCREEN + '[[selection.screens]]\nrequire = "true"\nmember = "true"', 10, "did you mean 'members'?"),
        (
            SCREEN + '[[selection.screens]]\nrequire = "price + 1"',
            9,
            "screens[2].require: price + 1 is a number, where a condition is needed",
        ),
        ("[[selection.screens]]\nrequire = \"country > 'A'\"", 7, "orders values that have no order"),
        ('[[selection.screens]]\nrequire = "volatility < 1"', 7, "volatility needs a [returns] table"),
        ('[[selection.steps]]\nblock = "ranks"', 6, "there is no block 'ranks'; did you mean 'rank'?"),
        ('[[selection.steps]]\nblock = "rank"\nby = "price"', 6, "steps[1].count: this key is needed"),
        (
            '[[selection.steps]]\nblock = "rank"\nby = "price"\ncount = 9\nmembers_within = 8',
            10,
            "at least the count of 9",
        ),
        ('[[weighting.limits]]\nblock = "cap"\nmax = 6', 8, "less than or equal to 1, not 6"),
        ('[[weighting.limits]]\nblock = "largest_cap"\nmax = 0.5\ncount = 2', 6, 'needs method = "least_distance"'),
        ('[weighting]\nscheme = "field"', 7, "the field scheme needs 'by'"),
        ('[weighting]\nscheme = "given"', 7, 'set source = "members"'),
        ('[fields]\na = "b + 1"\nb = "a + 1"', 6, "in a circle"),
        ('[fields]\nfree_float = "float_market_cap"', 6, "in a circle"),
        ("[fields]\nfree_float = \"'all'\"", 7, "it must be a number"),
        ('[fields]\nprice = "1"', 7, "price is a standard field"),
        ('[fields]\npool = { choices = ["a"], default = true }', 7, "the default must be one of the choices"),
        (REVIEW.replace("third", "fifth"), 8, "as a day of the month"),
        (REVIEW + 'selection = "a week earlier"', 9, "as a day, such as"),
        (REVIEW + 'selection = "fixing"\nfixing = "selection"', 9, "counted from itself"),
        (REVIEW + 'roll_on = ["XNSY"]', 9, "neither 'weekdays' nor a known exchange; did you mean"),
        (REVIEW + 'name = "start"', 9, "is kept for reviews that no rule schedules"),
        (REVIEW + REVIEW, 6, "each review needs a name of its own"),
        ('[baskets.long]\n[baskets.safe]\nhedge = { of = "lung", currencies = ["EUR"] }', 7, "did you mean 'long'?"),
        ("[baskets.a.combination]\nlegs = { b = 1 }\n[baskets.b.combination]\nlegs = { a = 1 }", 6, "in a circle"),
        ("[each_basket]\nstart = 2020-01-01\n[baskets.a]", 7, "a basket can't set its own 'start'"),
    ],
)
def test_a_fault_is_reported_with_file_row_and_cause(rest, row, cause, tmp_path):
    (tmp_path / "mine.toml").write_text(HEAD + rest + "\n")
    with pytest.raises(InputError) as caught:
        load_rulebook(tmp_path / "mine.toml")
    assert str(caught.value).startswith(f"mine.toml, row {row}: ")
    assert cause in str(caught.value)


def test_all_faults_are_reported_together():
    with pytest.raises(InputError) as caught:
        parse_rulebook(HEAD.replace("USD", "usd").replace("1000", "0"))
    assert [problem.row for problem in caught.value.problems] == [2, 5]


def test_a_misspelt_shipped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'wearables'"):
        load_rulebook("wearable")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_rulebook_saved_by_a_windows_editor_is_read(encoding, tmp_path):
    (tmp_path / "mine.toml").write_bytes(HEAD.replace("\n", "\r\n").encode(encoding))
    assert load_rulebook(tmp_path / "mine.toml").name == "Tiny"


def test_a_rulebook_in_another_encoding_is_refused(tmp_path):
    (tmp_path / "mine.toml").write_bytes((HEAD + 'description = "Qualité"').encode("latin-1"))
    with pytest.raises(InputError, match="row 6: this is not UTF-8"):
        load_rulebook(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("name", "start", "live", "base", "variants", "treatments"),
    [
        ("wearables", "2012-12-31", "2016-02-22", 100, "NTR", ("shares", "reinvest", False, True)),
        ("online-retail-growth", "2015-12-31", "2021-02-12", 100, "PR NTR GTR", ("shares", "add", True, False)),
        ("internet-of-things", "2016-06-30", "2016-06-30", 1000, "PR GTR", ("divisor", "reinvest", True, False)),
        ("sharing-economy", "2018-11-13", "2018-11-13", 1000, "PR NTR GTR", ("divisor", "add", True, True)),
        ("europe-us-quality", "2005-06-23", "2015-10-12", 1000, "PR", ("shares", "add", False, False)),
    ],
)
def test_the_shipped_rulebooks_have_their_guidelines_terms(name, start, live, base, variants, treatments):
    index = load_rulebook(name)
    rules = index.baskets.get("long", index).calculation
    assert (str(index.start), str(index.live_from or index.start), index.base_level) == (start, live, base)
    assert " ".join(index.variants) == variants
    assert (rules.formula, rules.spin_off, rules.acquirer_grows, rules.insolvent_stays) == treatments


def test_taking_an_alternative_keeps_the_comments():
    text = with_alternative(shipped_text("wearables"), Alternative(text="", key="reviews.0.months.1", value=11))
    assert parse_rulebook(text).reviews[0].months == (6, 11)
    assert "# significant revenue" in text
    with pytest.raises(InputError, match=r"no key reviews\.7\.roll"):
        with_alternative(text, Alternative(text="", key="reviews.7.roll", value=""))


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(st.sampled_from(["", HEAD]), st.text(max_size=30))
def test_any_text_is_a_rulebook_or_a_clear_error(head, text):
    try:
        assert parse_rulebook(head + text, "mine.toml").name == "Tiny"
    except InputError as error:
        assert str(error).startswith("mine.toml")


ODD_VALUES = [
    0,
    -1,
    1,
    3,
    0.5,
    1e308,
    float("nan"),
    10**18,
    True,
    "",
    "price",
    "true",
    "effective",
    "a",
    [],
    ["a"],
    [[]],
    {},
    {"a": 1},
    date.max,
]
SMALL = rulebook_text(
    variants=["PR", "NTR"],
    combination={"legs": {"a": 1.3, "b": -0.3}},
    fields={"big": "price > 30", "kind": {"default": "x", "choices": ["x"]}},
    each_basket={
        "calculation": {"formula": "shares", "decimals": {"shares": 0, "close": 2}},
        "reviews": [
            {"name": "full", "months": [3], "effective": "first thursday", "selection": "2 days before effective"},
            {
                "name": "check",
                "months": [3],
                "effective": "first wednesday",
                "concentration": {"trigger": 0.4, "cap": 0.6},
            },
            {
                "name": "some",
                "months": [3],
                "effective": "second friday",
                "changes": {"add": "true", "remove": "big", "by": "price", "minimum": 1, "weights": "make_room"},
            },
        ],
    },
    baskets={
        "a": {
            "selection": {
                "steps": [{"block": "rank", "by": "price", "count": 2, "per": "kind"}],
                "one_listing": {"by": "price"},
            },
            "weighting": {"scheme": "field", "by": "price", "limits": [{"block": "cap", "max": 0.6}]},
        },
        "b": {"hedge": {"of": "c", "currencies": ["EUR"]}},
        "c": {
            "selection": {
                "source": "baskets",
                "baskets": ["a"],
                "screens": [{"require": "big", "fallback": {"minimum": 2, "by": "price"}}],
            }
        },
    },
)


def spoiled(text, random):
    """With one value, anywhere in it, replaced by something odd or left out."""
    document = tomllib.loads(text)

    def places(part):
        for key in part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ():
            yield part, key
            yield from places(part[key])

    part, key = random.choice(list(places(document)))
    part[key] = random.choice(ODD_VALUES)
    if random.random() < 0.2:
        del part[key]
    return tomlkit.dumps(document)


@seeded(100)
def test_a_spoiled_shipped_rulebook_is_read_or_refused_clearly(random):
    try:
        assert parse_rulebook(spoiled(shipped_text(random.choice(shipped_names())), random), "mine.toml").variants
    except InputError as error:
        assert str(error).startswith("mine.toml")
        assert "not valid TOML" not in str(error)


RATED = market(rates=[(MON, "USD", 0.01)])


def test_the_rulebook_to_be_spoiled_runs():
    assert backtest(parse_rulebook(SMALL), RATED).levels["date"].max() == FRI


@seeded(200)
def test_a_spoiled_rulebook_gives_levels_or_a_clear_error(random):
    try:
        assert backtest(parse_rulebook(spoiled(SMALL, random)), RATED).levels["level"].is_finite().all()
    except CalculationError as error:
        assert "not valid TOML" not in str(error)
