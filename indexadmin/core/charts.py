"""No more days than a chart can show. static/chart.js draws them."""

from datetime import date
from typing import Any

import numpy as np

from calculations.arrays import Floats, Ints

_WHOLE_DAYS = 366  # the longest period that chart.js offers, bar all
_STRETCHES = 300  # each is under three pixels wide


def thinned(chart: dict[str, Any]) -> dict[str, Any]:
    """The last year stays whole. Before it, each line keeps its ends, and its peak and trough in every stretch."""
    days = np.array(chart["days"], np.int64)
    older = int(np.searchsorted(days, days[-1] - _WHOLE_DAYS)) if len(days) else 0
    if older <= 2 * _STRETCHES:
        return chart
    kept = np.arange(len(days)) >= older - 1
    kept[0] = True
    for line in chart["series"]:
        kept[_outline(np.array(line["values"][:older], float))] = True
    shaded_until: date | None = chart.get("backtestedUntil")
    if shaded_until:
        first_live = int(np.searchsorted(days, np.datetime64(shaded_until, "D").astype(np.int64), "right"))
        kept[max(first_live - 1, 0) : first_live + 1] = True
    places = np.flatnonzero(kept).tolist()
    series = [line | {"values": [line["values"][at] for at in places]} for line in chart["series"]]
    return chart | {"days": days[kept].tolist(), "series": series}


def _outline(values: Floats) -> Ints:
    given = np.flatnonzero(~np.isnan(values))
    stretches = given * _STRETCHES // len(values)
    by_height = given[np.lexsort((values[given], stretches))]
    lowest = np.flatnonzero(np.diff(stretches, prepend=-1))
    # The one before a stretch's lowest is the highest of the stretch before, or of the last.
    return np.concatenate([given[:1], given[-1:], by_height[lowest], by_height[lowest - 1]])
