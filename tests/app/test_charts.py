"""A chart gets fewer days than its series has, and looks the same."""

import json
from datetime import date

import numpy as np
import pytest
from django.utils.html import strip_tags

from indexadmin.core.charts import thinned
from indexadmin.core.templatetags import ui

DAYS = np.busday_offset("2004-01-01", np.arange(5040)).astype(np.int64).tolist()


def chart(seed):
    lines = (1000 * np.exp(np.random.default_rng(seed).normal(0, 0.01, (2, len(DAYS))).cumsum(1))).tolist()
    lines[1][:1234] = [None] * 1234
    series = [{"label": label, "values": values} for label, values in zip(("PR", "GTR"), lines, strict=True)]
    return {"days": DAYS, "series": series, "backtestedUntil": date(2015, 6, 12), "link": "/levels/"}


def points(chart):
    return [
        {day: value for day, value in zip(chart["days"], line["values"], strict=True) if value is not None}
        for line in chart["series"]
    ]


@pytest.mark.parametrize("seed", range(3))
def test_each_line_keeps_its_ends_its_last_year_and_its_peaks_and_troughs(seed):
    whole = chart(seed)
    drawn = json.loads(strip_tags(ui.chart(whole, "Levels")))
    assert len(drawn["days"]) < len(DAYS) / 3
    assert drawn["days"] == sorted(set(drawn["days"]))
    for given, kept in zip(points(whole), points(drawn), strict=True):
        assert kept.items() <= given.items()
        assert {min(given), *(day for day in given if day >= DAYS[-1] - 366)} <= kept.keys()
        days, values = np.array(list(given)), np.array(list(given.values()))
        months = np.lib.stride_tricks.sliding_window_view(values, 41)
        turns = days[20:-20][(months.argmax(1) == 20) | (months.argmin(1) == 20)]
        assert len(turns) > 50
        assert set(turns.tolist()) <= kept.keys()


def test_the_last_back_tested_day_and_the_first_live_one_stay():
    drawn = thinned(chart(0))
    assert {date(2015, 6, 12), date(2015, 6, 15)} <= set(np.array(drawn["days"], "datetime64[D]").tolist())
    assert (drawn["backtestedUntil"], drawn["link"]) == (date(2015, 6, 12), "/levels/")


def test_a_line_that_begins_in_the_last_year_is_whole():
    values = [None] * (len(DAYS) - 3) + [1.0, 2.0, 3.0]
    whole = {"days": DAYS, "series": [{"label": "PR", "values": values}]}
    assert points(thinned(whole)) == points(whole)


@pytest.mark.parametrize("count", [0, 1, 750])
def test_three_years_are_sent_whole(count):
    whole = {"days": DAYS[:count], "series": [{"label": "PR", "values": [1.0] * count}]}
    assert thinned(whole) == whole
