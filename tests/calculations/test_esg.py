"""ESG factors, on paper: four members of 40, 30, 20 and 10."""

import pytest

from calculations.esg import FACTORS, Member, measure

WEIGHTS = (40, 30, 20, 10)


def measured(key, companies="ABCD", **fields):
    research = [{name: values[at] for name, values in fields.items() if values[at]} for at in range(4)]
    found = next(one for one in measure(list(map(Member, WEIGHTS, companies, research))) if one.key == key)
    return found.value, found.coverage, found.unreadable


@pytest.mark.parametrize(
    ("key", "fields", "expected"),
    [
        ("ghg_intensity", {"ghg_intensity": ("100", "", "400", "")}, (200, 0.6, 0)),
        ("tobacco", {"tobacco": ("false", "true", "", "yes")}, (0.4, 0.8, 0)),
        ("no_due_diligence", {"ilo_policy": ("true", "false", "true", "")}, (0.3, 0.9, 0)),
        ("high_impact", {"nace": ("H53.20", "I55", "68.1", "0610")}, (0.7, 1, 0)),
        ("fossil_and_mining", {"nace": ("C19.20", "C21", "B05", "mining")}, (0.6, 0.9, 1)),
        ("fossil_and_mining", {"nace": ("620", "J620", "0620", "06.20")}, (0.3, 0.6, 1)),
        (
            "ghg_reported",
            {"ghg_reported": ("true", "false", "true", ""), "ghg_intensity": ("1", "4", "", "9")},
            (0.25, 0.7, 0),
        ),
        ("violators", {"ungc_violation": ("true", "false", "true", "")}, (2, 0.9, 0)),
        ("violators_share", {"ungc_violation": ("true", "false", "", "")}, (0.25, 0.7, 0)),
        ("corruption_fines", {"corruption_fines": ("5", "0", "", "7")}, (12, 0.8, 0)),
        ("female_board", {"female_board": ("0.5", "45", "nan", "0.25")}, (0.45, 0.5, 2)),
        ("esg_rating", {"esg_rating": ("AA", "", "", "")}, (None, 0, 1)),
    ],
)
def test_a_factor_and_its_coverage(key, fields, expected):
    assert measured(key, **fields) == pytest.approx(expected)


def test_a_company_with_two_listings_counts_once():
    assert measured("violators", "AABC", ungc_violation=("true", "true", "false", "false"))[0] == 1


def test_the_ten_largest_are_rated_among_themselves():
    members = [Member(weight, str(weight), {"esg_rating": "80" if weight > 1 else "0"}) for weight in range(1, 12)]
    assert [one.value for one in measure(members)[:2]] == pytest.approx([80 * 65 / 66, 80])


def test_with_no_research_nothing_is_guessed():
    found = measure([Member(1, "A", {})])
    assert [(one.key, one.value, one.coverage) for one in found] == [(key, None, 0) for key in FACTORS]
