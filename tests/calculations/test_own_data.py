"""A rulebook's own source of FX rates, and its own tax rates."""

import pytest

from calculations import CalculationError, InputError, backtest, parse_rulebook
from calculations.tables import read_bytes, to_csv
from tests.calculations.tiny import (
    FORMULAS,
    MON,
    TUE,
    VARIANTS,
    WED,
    action,
    levels,
    market,
    near,
    rulebook_text,
    rules,
)

EURO = {"A": {"currency": "EUR"}}
NOON = [(MON, "EUR", "USD", 1.0, "Noon"), (TUE, "EUR", "USD", 1.02, "Noon")]
DUSK = [(MON, "EUR", "USD", 1.0, "Dusk"), (TUE, "EUR", "USD", 1.04, "Dusk"), (WED, "EUR", "USD", 1.06, "Dusk")]
UNNAMED = [(MON, "EUR", "USD", 1.0), (TUE, "EUR", "USD", 0.98)]


def history(fx, **calculation):
    return backtest(rules(calculation=calculation), market(securities=EURO, fx=fx), until=WED)


@pytest.mark.parametrize(
    ("fx", "chosen", "expected"),
    [
        (NOON + DUSK + UNNAMED, {"fx_source": "Dusk"}, [1000, 1020, 1030]),
        (NOON + DUSK + UNNAMED, {"fx_source": "Noon"}, [1000, 1010, 1010]),
        (NOON + DUSK + UNNAMED, {}, [1000, 990, 990]),
        (NOON, {}, [1000, 1010, 1010]),
        (NOON[:1] + DUSK[1:], {}, [1000, 1020, 1030]),
        (UNNAMED[:1] + DUSK, {}, [1000, 1020, 1030]),
    ],
)
def test_an_index_reads_the_source_that_it_names_or_else_any(fx, chosen, expected):
    assert levels(history(fx, **chosen)) == near(expected)


@pytest.mark.parametrize(
    ("fx", "chosen", "message"),
    [
        (NOON + DUSK, {}, f"different EUR/USD rates on {TUE}, of 'Dusk' and 'Noon'. Name one as fx_source"),
        (NOON, {"fx_source": "noon"}, "is 'noon'; the table has rates of 'Noon'"),
        (UNNAMED, {"fx_source": "Noon"}, "no rates for this index. The source read is 'Noon'"),
    ],
)
def test_a_source_that_is_not_named_or_not_there_is_an_error(fx, chosen, message):
    with pytest.raises(CalculationError, match=message):
        history(fx, **chosen)


def test_an_index_that_needs_no_rate_needs_no_source():
    assert levels(backtest(rules(), market(fx=NOON + DUSK), until=TUE)) == near([1000, 1000])


def test_other_currencies_and_the_checks_read_the_same_source():
    wrong = [(MON, "EUR", "USD", 1.0, "Noon"), (TUE, "EUR", "USD", 100.0, "Noon")]
    data = market(fx=wrong + DUSK)
    dusk, noon = (
        backtest(rules(calculation={"fx_source": one}, currencies=["EUR"]), data, until=TUE) for one in ("Dusk", "Noon")
    )
    assert levels(dusk.currencies["EUR"]) == near([1000, 1000 / 1.04])
    assert [one.fx_source for each in (dusk, noon) for one in each.findings if one.table == "fx"] == ["Noon"]


def test_a_file_may_have_a_days_rate_once_for_each_source():
    text = "date,base,quote,rate,source\n2024-03-04,EUR,USD,1.1,Noon\n2024-03-04,EUR,USD,1.2,Dusk\n"
    assert sorted(to_csv(read_bytes("fx.csv", text.encode(), "fx")).split()) == sorted(text.split())
    with pytest.raises(InputError, match="row 3"):
        read_bytes("fx.csv", text.replace("Dusk", "Noon").encode(), "fx")


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("beside", [[], [action(TUE, "C", "split", 1)]], ids=["plain", "eventful"])
def test_a_rulebooks_tax_stands_over_the_tables_for_its_countries_alone(formula, beside):
    paid = [action(TUE, name, "cash_dividend", amount=2) for name in "AB"]

    def net(us_in_table, **calculation):
        countries = [("US", "developed", us_in_table, TUE)]
        data = market(None, *paid, *beside, securities={"B": {"country": "CH"}}, countries=countries)
        return levels(backtest(rules(formula, calculation=calculation, variants=VARIANTS), data, until=TUE), "NTR")

    assert net(0.4, withholding_tax={"US": 0.15}) == net(0.15) != net(0.4)


@pytest.mark.parametrize("taxes", [{"US": 15}, {"USA": 0.15}, {"US": -0.1}])
def test_a_tax_is_a_fraction_for_a_country_code(taxes):
    with pytest.raises(InputError, match="withholding_tax"):
        rules(calculation={"withholding_tax": taxes})


def test_baskets_take_the_indexs_source_and_taxes():
    def with_basket(**own):
        terms = {"fx_source": "Noon", "withholding_tax": {"US": 0.15}}
        baskets = {"stocks": {"calculation": {"formula": "shares", **own}}}
        return parse_rulebook(rulebook_text(calculation=terms, overlay={"of": "stocks"}, baskets=baskets))

    terms = with_basket().baskets["stocks"].calculation
    assert (terms.formula, terms.fx_source, terms.withholding_tax) == ("shares", "Noon", {"US": 0.15})
    with pytest.raises(InputError, match="from one source"):
        with_basket(fx_source="Dusk")
