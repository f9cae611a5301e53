import gzip

import pytest

from calculations.errors import InputError
from calculations.tables import ReadOptions, read_folder

ACTIONS = "ex_date,security,type,ratio,price,other\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "securities.csv").write_text("security,currency,exchange,country\n0005,USD,XNYS,US\n")
    (tmp_path / "prices.csv.gz").write_bytes(gzip.compress(b"date,security,close\n2024-01-31,0005,1.5\n"))
    return tmp_path


def problems(folder, **arguments):
    with pytest.raises(InputError) as caught:
        read_folder(folder, **arguments)
    return caught.value.problems


def test_files_that_are_not_tables_are_passed_over(folder):
    for name in ("README.txt", "rulebook.toml", "levels.csv", "~$prices.xlsx"):
        (folder / name).touch()
    assert list(read_folder(folder)) == ["securities", "prices"]


@pytest.mark.parametrize("name", ["action.csv", "corporate_actions.csv", "actions.ods"])
def test_a_misnamed_table_is_not_passed_over(folder, name):
    (folder / name).write_text(ACTIONS)
    (problem,) = problems(folder)
    assert problem.file == name
    assert "did you mean 'actions.csv'" in problem.cause


def test_one_table_may_have_only_one_file(folder):
    (folder / "prices.csv").write_text("date,security,close\n2024-01-31,0005,1\n")
    assert "keep only one" in problems(folder)[0].cause


def test_securities_and_prices_are_needed_unless_ids_are_known(folder):
    (folder / "securities.csv").unlink()
    assert "securities table is missing" in problems(folder)[0].cause
    assert list(read_folder(folder, known={"0005"})) == ["prices"]


def test_a_folder_needs_at_least_one_table(tmp_path):
    assert "no table" in problems(tmp_path, known=())[0].cause


def test_a_missing_folder_is_bad_input(tmp_path):
    assert "can't be read" in problems(tmp_path / "absent")[0].cause


def test_problems_of_all_files_come_together(folder):
    (folder / "fx.csv").write_text("date,base,quote,rate\n2024-01-31,EUR,USD,0\n")
    (folder / "members.csv").write_text("date,security\n2024-01-31,5\n")
    (folder / "actions.csv").write_text(ACTIONS + "2024-01-31,0005,spin_off,1,1,CHILD\n")
    found = problems(folder)
    assert [(problem.file, problem.row, problem.column) for problem in found] == [
        ("actions.csv", 2, "other"),
        ("fx.csv", 2, "rate"),
        ("members.csv", 2, "security"),
    ]
    assert "did you mean '0005'" in found[2].cause


def test_a_close_of_an_unknown_security_names_its_row(folder):
    (folder / "securities.csv").unlink()
    (problem,) = problems(folder, known={"A"})
    assert (problem.file, problem.row) == ("prices.csv.gz", 2)


def test_an_acquirer_may_be_unlisted(folder):
    (folder / "actions.csv").write_text(ACTIONS + "2024-01-31,0005,acquisition,,,PRIVATE\n")
    assert "PRIVATE" in read_folder(folder)["actions"].notes[-1]


def test_a_decimal_comma_for_one_file_leaves_plain_files_alone(folder):
    (folder / "fx.csv").write_text("date;base;quote;rate\n2024-01-31;EUR;USD;1,105\n")
    tables = read_folder(folder, ReadOptions(decimal=","))
    assert (tables["fx"].frame["rate"][0], tables["prices"].frame["close"][0]) == (1.105, 1.5)
