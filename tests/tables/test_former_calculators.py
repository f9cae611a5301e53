from datetime import date

import pytest

from calculations.errors import InputError
from calculations.tables import ReadOptions, read_bytes, read_folder

DAY = date(2024, 1, 2)


def rows(kind, text, **options):
    return read_bytes("given.csv", text.encode(), kind, ReadOptions(**options)).frame.drop("row").rows()


@pytest.mark.parametrize(
    "text",
    [
        "date,variant,level\n2024-01-02,PR,1000.125\n2024-01-02,gtr,2000\n",
        "Date;Return Type;Index Level\n2024-01-02;Price Return;1000,125\n2024-01-02;Total Return;2000,00\n",
        "Date,PR,Net Return,TR\n2024-01-02,1000.125,,2000\n",
    ],
)
def test_a_history_is_long_or_has_a_column_for_each_variant(text):
    assert rows("history", text) == [(DAY, "PR", 1000.125, None), (DAY, "GTR", 2000, None)]


def test_a_history_of_one_variant_is_told_which():
    text = "Date,Price,Divisor\n2024-01-02,1000,0.15\n2024-01-03,n/a,\n"
    assert rows("history", text, security="NTR") == [(DAY, "NTR", 1000, 0.15)]
    with pytest.raises(InputError, match="name it with --variant"):
        rows("history", text)


def test_holdings_may_be_a_funds_file():
    text = (
        'Fictional Fund\nHoldings as of,"Jan 02, 2024"\n\nTicker,Name,Asset Class,Weight (%),Shares\n'
        'AAA,Alder,Equity,60.00,"1,200.00"\nBBB,Birch,Equity,39.50,800.00\nUSD,USD CASH,Cash,0.50,77.00\n'
    )
    assert [row[:4] for row in rows("holdings", text)] == [(DAY, "AAA", 1200, 0.6), (DAY, "BBB", 800, 0.395)]


def test_holdings_may_have_factors_and_differ_by_variant():
    text = (
        "date,security,variant,Weight,IWF,Cap Factor\n2024-01-02,AAA,PR,100,80%,0.5\n2024-01-02,AAA,NTR,100,0.8,0.5\n"
    )
    assert rows("holdings", text) == [(DAY, "AAA", None, 1, variant, 0.8, 0.5) for variant in ("PR", "NTR")]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("history", "date,variant,level\n2024-01-02,XR,1\n", "is not a variant"),
        ("history", "date,variant,level\n2024-01-02,PR,0\n", "above zero"),
        ("history", "date,variant,level\n2024-01-02,PR,1\n2024-01-02,PR,2\n", "two different values of level"),
        ("holdings", "date,security\n2024-01-02,AAA\n", "'shares' or 'weight'"),
        ("holdings", "date,security,shares,weight\n2024-01-02,AAA,,\n", "give shares or a weight"),
        ("holdings", "date,security,shares,weight\n2024-01-02,A,1,\n2024-01-02,B,,0.5\n", "the shares are missing"),
        ("holdings", "date,security,shares,variant\n2024-01-02,A,1,PR\n2024-01-02,B,1,\n", "the variant is missing"),
        ("holdings", "date,security,shares\n2024-01-02,AAA,-1\n", "zero or more"),
    ],
)
def test_faults_are_named(kind, text, cause):
    with pytest.raises(InputError, match=cause):
        rows(kind, text)


def test_a_folder_may_hold_other_files_with_these_words_in_their_names(tmp_path):
    (tmp_path / "series.csv").write_text("date,series,value\n2024-01-02,World,100\n")
    (tmp_path / "fund-holdings.csv").write_text("anything")
    assert list(read_folder(tmp_path)) == ["series"]


def test_a_funds_placeholder_is_left_out_but_not_a_holding_that_only_lacks_its_shares():
    text = "date,security,shares,weight\n2024-01-02,AAA,1200,1\n2024-01-02,NIL,-,-\n"
    assert [row[1] for row in rows("holdings", text)] == ["AAA"]
    with pytest.raises(InputError, match="the shares are missing"):
        rows("holdings", text.replace("-,-", "-,0.01"))
