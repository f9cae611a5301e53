from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.errors import InputError
from calculations.tables import COLUMNS, to_csv
from tests.tables.reading import read

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)

CELLS = st.sampled_from(["", "2024-01-31", "01/02/24", "A", "USD", "1", "1,5", "1.234", "-", "5%", '"', "split", "é\0"])


@seeded
@given(st.lists(st.from_regex(r"[1-9][0-9]{0,20}\.[0-9]{4,25}", fullmatch=True), min_size=1, max_size=20))
def test_every_way_of_reading_a_number_rounds_as_python_does(numbers):
    content = "date,security,close\n" + "".join(f"2024-01-31,S{n},{number}\n" for n, number in enumerate(numbers))
    for spelling in (content, content.replace(",", ";").replace(".", ",")):
        assert read("prices", spelling).frame["close"].to_list() == [float(number) for number in numbers]


@seeded
@given(st.floats(min_value=1e-300, max_value=1e300))
def test_clean_csv_has_no_exponents_and_reads_back_exactly(rate):
    clean = to_csv(read("fx", f"date,base,quote,rate\n2024-01-31,EUR,USD,{rate!r}\n"))
    assert "e" not in clean.splitlines()[1]
    assert read("fx", clean).frame["rate"][0] == rate


@settings(seeded, max_examples=150)
@given(st.sampled_from(list(COLUMNS)), st.lists(st.lists(CELLS, max_size=9), max_size=4), st.binary(max_size=8))
def test_any_content_gives_a_table_or_problems_in_that_file(kind, cells, noise):
    content = "\n".join(",".join(row) for row in [COLUMNS[kind], *cells]).encode() + noise
    try:
        assert read(kind, content).frame.columns == [*COLUMNS[kind], "row"]
    except InputError as error:
        assert {problem.file for problem in error.problems} == {f"{kind}.csv"}
