import pytest

from calculations.rulebook.clauses import cite, marked, unmarked


@pytest.mark.parametrize(
    ("clause", "cited"),
    [
        ("", "Cap"),
        ("1.5", "Cap, clause 1.5"),
        ("3.1, 6", "Cap, clauses 3.1, 6"),
        ("Weights", "Cap, clause “Weights”"),
        ("§ 4", "Cap, § 4"),
        ("Article 7", "Cap, Article 7"),
    ],
)
def test_a_clause_is_marked_once_and_still_compares_with_its_bare_form(clause, cited):
    assert cite("Cap", clause) == marked(cited) == cited
    assert unmarked(f"{cited} can't be met") == unmarked(f"Cap{f', {clause}' * bool(clause)} can't be met")


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("Pool weighting, 1.5", "Pool weighting, clause 1.5"),
        ("Size, 4 (d): price 5. Pool, 4: core", "Size, clause 4 (d): price 5. Pool, clause 4: core"),
        ("Group cap, 3.2 [US]: cut", "Group cap, clause 3.2 [US]: cut"),
        ("Score: score 3, needs 1, 2 or 4", "Score: score 3, needs 1, 2 or 4"),
    ],
)
def test_what_the_first_release_stored_is_shown_marked(stored, shown):
    assert marked(stored) == shown
