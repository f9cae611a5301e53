"""A live index whose proposals are approved unchanged has the backtest's levels, digit for digit."""

from datetime import date, timedelta
from pathlib import Path

import pytest

from calculations import Market, backtest, load_rulebook
from calculations.rulebook import shipped_text
from calculations.tables import ReadOptions
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.running import daily
from indexadmin.market.imports import load_folder
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import World
from tests.calculations.test_cases import CASES, FICTIONAL, days_of, rulebook_of

# Where the whole case would take too long: the day of the launch, with a back-tested history, and the last day.
SHORTER = {
    "climate": (date(2023, 5, 19), date(2023, 6, 16)),
    "float-benchmark": (date(2024, 2, 26), date(2024, 3, 25)),
    "equal-list": (date(2023, 3, 29), date(2023, 7, 10)),
    "momentum": (date(2023, 5, 26), date(2023, 6, 26)),
    "risk-control": (date(2023, 2, 15), date(2023, 3, 22)),
    "taken-over": (date(2023, 6, 12), date(2023, 6, 20)),
    "ucits-capped": (date(2023, 8, 7), date(2023, 9, 20)),
}


def stored_levels(index):
    levels = Level.objects.filter(close__in=Close.objects.standing().filter(index=index)).order_by(
        "close__date", "position"
    )
    return list(levels.values_list("close__date", "variant", "level", "unrounded"))


def expected_levels(history):
    unrounded = {(day, variant): level for day, variant, level, _ in history.levels.iter_rows()}
    return [
        (day, variant, level, unrounded.get((day, variant), float(level)))
        for day, variant, level, _ in history.as_published()
    ]


def run_live(world, index, until):
    """Every evening's run, with each proposal approved as drafted and each held level and fixing cleared."""
    day = index.launched_on
    while day < until + timedelta(3):
        world.at(day := day + timedelta(1), 23, 45)
        if day.weekday() > 4 and day < until:
            continue
        daily.run(index)
        while True:
            undecided = list(Proposal.objects.filter(state="open"))
            held = list(Index.objects.filter(head__status="held", head__date__lte=until))
            for proposal in undecided:
                world.approve(proposal)
            # One at a time, as what is accepted for one basket may release another.
            for part in () if undecided else held[:1]:
                world.clear(part)
            fixings = world.accept_held_fixings()
            if not (undecided or held or fixings):
                break
        world.tasks.clear()


@pytest.mark.slow
@pytest.mark.parametrize("case", FICTIONAL)
def test_each_fictional_case_has_the_same_levels_live(empty, case):
    source, folder, days = rulebook_of(case), CASES / case / "data", days_of(CASES / case)
    rulebook = load_rulebook(source)
    start = days.get("start", rulebook.start)
    launched, until = SHORTER.get(case) or (start, days["until"])
    history = backtest(rulebook, Market.from_folder(folder), start=start, until=until)
    with World().running() as world:
        world.at(launched, 23, 45)
        world.add_people()
        load_folder(folder, ReadOptions())
        text = source.read_text(encoding="utf-8") if isinstance(source, Path) else shipped_text(source)
        index = world.launch(text, case, start=start, until=launched)
        run_live(world, index, until)

        parts = {"": index} | {basket.part: basket for basket in index.baskets.all()}
        for part, one in {"": history, **history.baskets}.items():
            assert not Index.objects.get(pk=parts[part].pk).is_blocked
            assert [row for row in stored_levels(parts[part]) if row[0] <= until] == expected_levels(one), part
        assert Proposal.objects.filter(kind="rebalance", state="applied").count() >= (1 if case in SHORTER else 3)
        assert verify_everything().differences == []
