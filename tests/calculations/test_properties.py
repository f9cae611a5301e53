import json
from unittest.mock import patch

import polars as pl
import pytest

from benchmarks import markets
from calculations import CalculationError, Market, backtest, parse_rulebook
from calculations.levels import Calculation, Instruction, State
from calculations.levels.log import Log
from calculations.pricing import Prices
from calculations.reviews import Plan, Reviewer
from tests.calculations.model import Model
from tests.calculations.scenarios import DAYS, EFFECTIVE, FIXING, SELECTION, scenario, seeded
from tests.calculations.tiny import VARIANTS, levels, market, rules, run, started


def history_of(world, until=DAYS[-1]):
    return backtest(world.rulebook(), world.market(), until=until)


def stored(value):
    return type(value).from_json(json.loads(json.dumps(value.to_json())))


@seeded(80)
def test_the_engine_agrees_with_a_model_in_exact_fractions(random):
    world = scenario(random)
    history, model = history_of(world), Model(world)
    for variant in VARIANTS:
        assert levels(history, variant) == pytest.approx([float(level) for level in model.levels(variant)], rel=1e-12)


@pytest.mark.parametrize(
    ("variant", "left_out"), [("GTR", ()), ("PR", ("cash_dividend",)), ("NTR", ("cash_dividend", "special_dividend"))]
)
@seeded(30)
def test_no_action_or_rebalance_moves_the_level_at_theoretical_prices(variant, left_out, random):
    history = history_of(scenario(random, still=True, without=left_out))
    assert len(history.took_effect) == 2
    assert levels(history, variant) == pytest.approx([1000] * len(DAYS), rel=1e-12)


@seeded(20)
def test_a_close_lists_the_very_adjustments_that_a_backtest_has_in_a_frame(random):
    with patch.object(Log, "adjustments", autospec=True, side_effect=Log.adjustments) as framed:
        frame = history_of(scenario(random)).adjustments
    (log,) = framed.call_args.args
    assert repr([tuple(one) for one in log.listed()]) == repr(frame.rows())


@seeded(40)
def test_later_data_never_changes_an_earlier_result(random):
    world, day = scenario(random, rounded=True), random.choice(DAYS)
    whole, early = history_of(world), history_of(world.known_on(day), day)
    assert early.levels.equals(whole.levels.filter(pl.col("date") <= day))
    assert early.adjustments.equals(whole.adjustments.filter(pl.col("date") <= day))
    assert early.selection.equals(whole.selection.filter(pl.col("selection_date") <= day))
    assert early.compositions.equals(whole.compositions.filter(pl.col("effective_date") <= day))


@seeded(30)
def test_resuming_from_the_stored_state_on_every_day_gives_the_unbroken_run_bit_for_bit(random):
    world = scenario(random, rounded=True)
    rulebook, data, unbroken = world.rulebook(), world.market(), history_of(world)
    _, state = started(rulebook, data)
    logs, plan, target, fixing = [], None, None, None
    for day in DAYS[1:]:
        # Fixing and rebalancing look back to the review's earlier days; any other day needs only the one before.
        first = {FIXING: SELECTION, EFFECTIVE: FIXING}.get(day, state.day)
        calculation = Calculation(rulebook, Prices(rulebook, data, first, day))
        state, reviewer = calculation.advance(stored(state), day), Reviewer(calculation)
        for review in reviewer.schedule.selected_between(DAYS[DAYS.index(day) - 1], day):
            plan = reviewer.draft(review, state).plan
        if day == FIXING:
            (target, _), fixing = reviewer.fix(stored(plan), state), state
        if day == EFFECTIVE:
            state = calculation.rebalance(state, target, stored(fixing))
        logs.append(calculation.log)
    assert isinstance(plan, Plan)
    assert pl.concat(log.levels() for log in logs).equals(unbroken.levels[len(VARIANTS) :])
    assert pl.concat(log.adjustments() for log in logs).equals(unbroken.adjustments)
    assert state.to_json() == unbroken.states[DAYS[-1]].to_json()


@seeded(30)
def test_resuming_carries_out_a_committees_choices_as_an_unbroken_run_does(random):
    world = scenario(random, rounded=True)
    rulebook, data = world.rulebook(), world.market()
    treatments = ["hold", "keep", "remove", "decline_rights", "add_child", "reinvest_child"]
    chosen = [
        Instruction(one["ex_date"], one["security"], random.choice(treatments))
        for one in world.actions
        if one["security"] != "A"
    ]
    _, state = started(rulebook, data)
    for day in sorted({*random.sample(DAYS[1:], 4), DAYS[-1]}):
        state = Calculation(rulebook, Prices(rulebook, data, state.day, day), chosen).advance(stored(state), day)
    assert state.to_json() == run(rulebook, data, *chosen, until=DAYS[-1]).state.to_json()


@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_a_long_run_of_many_stocks_does_not_depend_on_where_its_blocks_end(formula):
    text = markets.equal_weight_text(VARIANTS).replace("decimals =", f'formula = "{formula}", decimals =')
    rulebook, data = parse_rulebook(text), Market.from_frames(markets.with_dividends(300, 200))
    calculation, state = started(rulebook, data, until=data.last_close)
    unbroken = calculation.advance(state, data.last_close)
    for day in calculation.prices.dates[2:]:
        state = calculation.advance(state, day)
    assert state.to_json() == unbroken.to_json()


def test_a_stored_day_of_another_format_is_refused():
    with pytest.raises(CalculationError, match="format 99"):
        State.from_json(run(rules(), market()).state.to_json() | {"format": 99})
