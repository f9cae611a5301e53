"""Exchange and interest rates as vendors and central banks lay them out. The figures are fictional."""

import pytest

from tests.tables.reading import doubts, read, refused, rows


@pytest.mark.parametrize(
    ("pair", "names"),
    [
        ("EUR,USD", "EURUSD=X|EUR=|EUR Curncy|EURUSD BGN Curncy|C:EURUSD|EURUSD.FOREX|FXEURUSD|eur_usd|EUR to USD"),
        ("EUR,USD", "DEXUSEU|RXI$US_N.B.EU|USD per EUR|US dollar/Euro (EXR.D.USD.EUR.SP00.A)|ECB/EURUSD"),
        ("USD,EUR", "EUR=X|XUDLERD"),
        ("USD,JPY", "JPY=X|JPY=|JPY Curncy|DEXJPUS|RXI_N.B.JA|XUDLJYD"),
        ("USD,CNY", "DEXCHUS|XUDLBK73"),
        ("USD,CHF", "DEXSZUS|FRED/DEXSZUS - Value"),
        ("GBP,USD", "XUDLUSS|Spot exchange rate US $ into Sterling [a] XUDLUSS|GBP="),
        ("AUD,USD", "A$1=USD"),
        ("USD,SEK", "SEKUSDPMI"),
    ],
)
def test_a_vendor_s_code_says_which_way_round_its_rate_is(pair, names):
    for name in names.split("|"):
        expected = [f"2024-01-31,{pair},1.5"]
        assert rows("fx", f"Date,{name}\n2024-01-30,ND\n2024-01-31,1.5\n") == expected, name
        assert rows("fx", f"Date,Symbol,Close\n2024-01-31,{name},1.5\n") == expected, name


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Date,100JPY/CHF\n2024-01-31,0.5947", {}),
        ("Date,CHF per 100 JPY\n2024-01-31,0.5947", {}),
        ("Date,JPY/CHF (100)\n2024-01-31,0.5947", {}),
        ("Date,100 JPY\n2024-01-31,0.5947", {"quote": "CHF"}),
        ("Date,JPY (per 100)\n2024-01-31,0.5947", {"quote": "CHF"}),
        ("Date,JPY\n2024-01-31,0.005947", {"quote": "CHF"}),
        ("Date,Base,Quote,Rate\n2024-01-31,100 JPY,CHF,0.5947", {}),
        ("Date,Base,Quote,Rate per 100\n2024-01-31,JPY,CHF,0.5947", {}),
        ("Date,Pair,Nominal,Rate\n2024-01-31,JPYCHF,1000,5.947", {}),
        ("Datum;Währung;Einheit;Kurs (CHF)\n31.01.2024;JPY;100;0,5947", {}),
        ("Date;D1;Value\n2024-01-31;JPY100;0.5947", {"quote": "CHF", "mapping": {"base": "D1"}}),
        (
            "BASE_CUR;Base Currency;QUOTE_CUR;Quote Currency;UNIT_MULT;TIME_PERIOD;OBS_VALUE\n"
            "JPY;Yen;CHF;Franc;2;2024-01-31;0.5947",
            {},
        ),
        ("Date,Open,Close\n2024-01-31,1,0.005947", {"base": "JPY", "quote": "CHF"}),
        ("Price,Close,Open\nTicker,JPYCHF=X,JPYCHF=X\nDate,,\n2024-01-31,0.005947,1", {}),
    ],
)
def test_a_rate_is_for_one_unit_of_its_base(content, options):
    assert rows("fx", content, **options) == ["2024-01-31,JPY,CHF,0.005947"]


@pytest.mark.parametrize(
    "content", ["Date,100 JPY\n2024-01-31,0.5", "Date,Currency,Units,Rate\n2024-01-31,JPY,100,0.5"]
)
def test_prices_of_counted_units_are_not_turned_round_by_a_base(content):
    assert "--quote" in str(refused("fx", content, base="CHF"))


def test_a_title_about_hundreds_is_not_passed_over():
    assert "100 units" in doubts(read("fx", "Yen per 100 units\nDate,JPY/CHF\n2024-01-31,0.5\n"))


@pytest.mark.parametrize(
    ("content", "pair"),
    [
        (
            "KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT\nK,USD,EUR,2024-01-30,,USD,0\n"
            "K,USD,EUR,2024-01-31,1.5,USD,0",
            "EUR,USD",
        ),
        ("DATE,TIME PERIOD,US dollar/Euro (EXR.D.USD.EUR.SP00.A)\n2024-01-31,31 Jan 2024,1.5", "EUR,USD"),
        (
            ";BBEX3.D.USD.EUR.BB.AC.000;BBEX3.D.USD.EUR.BB.AC.000_FLAGS\nEinheit;USD;\nDimension;Eins;\n"
            "2024-01-30;.;Kein Wert\n2024-01-31;1,5;",
            "EUR,USD",
        ),
        (
            "Series Description,Euro area\nMultiplier:,1\nCurrency:,USD\nTime Period,RXI$US_N.B.EU\n2024-01-31,1.5",
            "EUR,USD",
        ),
        (
            "Title,A$1=USD,Trade-weighted Index\nUnits,USD,Index\n\nSeries ID,FXRUSD,FXRTWI\n31-Jan-2024,1.5,60",
            "AUD,USD",
        ),
        (
            '"SERIES"\nid,label,description\nFXUSDCAD,USD/CAD,Daily\n\n"OBSERVATIONS"\ndate,FXUSDCAD\n2024-01-31,1.5',
            "USD,CAD",
        ),
        (
            "FREQ,REF_AREA,CURRENCY,COLLECTION,TIME_PERIOD,OBS_VALUE\nD,CA,CAD: Canadian dollar,A,2024-01-31,1.5",
            "USD,CAD",
        ),
        ("31.01.2024 #22\nzemě|měna|množství|kód|kurz\nMaďarsko|forint|100|HUF|150,000", "HUF,CZK"),
        ("data;1USD;1EUR;nr tabeli\n;dolar;euro;\n20240131;1,5;;22\nkod ISO;USD;EUR;", "USD,PLN"),
        ("Date,USDJPY Curncy,Date,EUR Curncy\n2024-01-31,1.5,2024-01-30,#N/A N/A", "USD,JPY"),
    ],
    ids=lambda content: content[:15],
)
def test_a_central_bank_s_file_is_read(content, pair):
    assert rows("fx", content) == [f"2024-01-31,{pair},1.5"]


def test_a_bid_and_an_ask_are_no_currencies():
    assert "'rate' is missing" in str(refused("fx", "Date,Bid,Ask\n2024-01-31,1,2\n", base="EUR", quote="USD"))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Date,Currency,Rate (%)\n2024-01-31,USD,0.53", {}),
        ("Date,Currency,Rate (bp)\n2024-01-31,USD,53", {}),
        ("Date,Currency,Rate,Unit\n2024-01-31,USD,0.53,percent", {}),
        ("Date,Currency,Rate\n,,% p.a.\n2024-01-31,USD,0.53", {}),
        ("Money market rates, per cent per annum\nDate,USD\n2024-01-31,0.53", {}),
        ("Rates in %\nDate,Currency,Rate\n2024-01-31,USD,0.53%", {}),
        ("Date,USD (%),EUR\n2024-01-31,0.53,", {}),
        ("observation_date,DGS3MO\n2024-01-30,\n2024-01-31,0.53", {}),
        ("Date,Fixing\n2024-01-31,0.53", {"currency": "usd", "percent": True, "mapping": {"rate": "Fixing"}}),
        ("Date,USD,EUR\n,%,%\n2024-01-31,0.53,", {}),
        ("Date,USD,EUR\nUnit,bp,%\n2024-01-31,53,", {}),
        ("Rate %\nDate,USD\n2024-01-31,0.53", {}),
        ("Basis points\nDate,USD\n2024-01-31,53", {}),
        ("After a 5% shock\nDate,USD\n2024-01-31,0.0053", {}),
    ],
)
def test_an_interest_rate_is_scaled_once_by_whatever_gives_its_unit(content, options):
    assert rows("rates", content, **options) == ["2024-01-31,USD,0.0053"]
