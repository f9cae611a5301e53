"""The close checks on a real market, whose vendor's faults were left in."""

from collections import Counter
from datetime import date
from itertools import pairwise

import polars as pl
import pytest

from calculations import Market, backtest, load_rulebook
from calculations.archive.stepping import Book, Stepper
from calculations.checks import check_close
from tests.calculations.test_cases import real

UNTIL = date(2016, 12, 30)


def findings_of(rulebook, market):
    history = backtest(rulebook, market, until=UNTIL)
    days = history.levels["date"].unique().sort().to_list()
    plans = {one.review.effective: one.plan for one in history.took_effect}
    stepper = Stepper(rulebook, "", market, (days[0], UNTIL), Book())
    state = stepper.start(plans[days[0]]).state
    for _, day in pairwise(days):
        closed = stepper.close(state, day).state
        yield from ((str(day), finding) for finding in check_close(stepper.calculation, state, closed))
        state = stepper.rebalance(closed, plans[day], closed).state if day in plans else closed


@pytest.mark.slow
def test_a_vendors_faults_are_flagged_with_fewer_than_one_other_alarm_a_week():
    case = real("us-stocks")
    rulebook, market = load_rulebook(case / "rulebook.toml"), Market.from_folder(case / "data")
    found = {(day, one.security, one.check) for day, one in findings_of(rulebook, market)}
    false_split = {one for one in found if one[:2] == ("2013-12-09", "AAL")}
    jump = {one for one in found if one[:2] == ("2016-12-02", "EVHC")}
    spin_offs = {one for one in found if one[2] == "large dividend"}
    others = found - false_split - jump - spin_offs
    weeks = (UNTIL - rulebook.start).days / 7
    print(
        false_split,
        jump,
        f"{len(spin_offs)} large dividends;",
        Counter(one[2] for one in others),
        f"in {weeks:.0f} weeks",
    )
    assert false_split and jump
    assert {one[:2] for one in spin_offs} == dividends_above_a_tenth(case, rulebook.start)
    assert len(others) < weeks


def dividends_above_a_tenth(case, start):
    def table(name):
        return pl.read_csv(next((case / "data").glob(f"{name}.*")), try_parse_dates=True)

    closes = table("prices").sort("date").with_columns(before=pl.col("close").shift().over("security"))
    dividends = table("actions").filter(pl.col("type").str.ends_with("dividend"), pl.col("ex_date") > start)
    both = dividends.join(closes, left_on=["ex_date", "security"], right_on=["date", "security"])
    large = both.filter(pl.col("amount").cast(float) > pl.col("before") / 10, pl.col("ex_date") <= UNTIL)
    assert len(large) > 5
    return {(str(day), code) for day, code in large.select("ex_date", "security").rows()}
