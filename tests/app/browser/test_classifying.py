"""A member finds a wrong class in a rebalance, and mends it."""

_NOTHING_IS_CUT_OFF = (
    "[...document.querySelectorAll('.scroll, .candidates td')].every((one) => one.scrollWidth <= one.clientWidth)"
)


def test_a_mend_from_the_rebalance_s_row_to_the_holdings(live, visit, approve, either_screen):
    live.close("2024-01-11")
    review = live.proposal("rebalance")
    author = visit(live, "member3", review.get_absolute_url()).sees("If rejected: The index keeps its members")
    author.follow("Mend", author.row("Birch Foods")).sees("selection day, 2024-01-10", "USD 300m")
    author.fill({"Security": "Cedar Labs"}).fill({"Rationale": "It sold its labs."}).sees("USD 200m")
    author.fill({"Tier": "Out", "Evidence": ("filing.txt", "Sold.")}).press("Propose the mend")
    author.sees("filing.txt", f"In proposal no. {review.pk}").row("Dogwood Air", "Added")
    author.go(review.get_absolute_url()).sees("is before the committee")

    approve(live)
    author.go(review.get_absolute_url()).sees("It follows the mend").row("Cedar Labs", "Removed")
    assert author.page.evaluate(_NOTHING_IS_CUT_OFF)
    author.press("Approve")
    live.approve(review, ["member1"])
    author.go("/indices/trio/pool/").row("Cedar Labs", "It sold its labs.", "Leaves the index after 2024-01-17")
    assert author.page.evaluate(_NOTHING_IS_CUT_OFF)
    live.close("2024-01-18")
    assert live.holdings() == ["A", "B", "D"]
