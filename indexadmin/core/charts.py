"""No more days than a chart can show. static/chart.js draws them."""

from datetime import date
from typing import Any

import numpy as np

from calculations.arrays import Floats, Ints, Mask

_WHOLE_DAYS = 366  # the longest period that chart.js offers, bar all
_STRETCHES = 300  # each is under three pixels wide


def thinned(chart: dict[str, Any]) -> dict[str, Any]:
    """Ready for JSON. Days and values may come as arrays, with NaN for a gap."""
    days = np.asarray(chart["days"], np.int64)
    lines = [np.asarray(line["values"], float) for line in chart["series"]]
    kept = _kept(days, lines, chart.get("backtestedUntil"))
    series = [
        line | {"values": np.where(np.isnan(values[kept]), np.array(None), values[kept]).tolist()}
        for line, values in zip(chart["series"], lines, strict=True)
    ]
    return chart | {"days": days[kept].tolist(), "series": series}


def _kept(days: Ints, lines: list[Floats], shaded_until: date | None) -> Mask:
    """The last year stays whole. Before it, each line keeps its ends, and its peak and trough in every stretch."""
    older = int(np.searchsorted(days, days[-1] - _WHOLE_DAYS)) if len(days) else 0
    if older <= 2 * _STRETCHES:
        return np.ones(len(days), dtype=bool)
    kept = np.arange(len(days)) >= older - 1
    kept[0] = True
    for values in lines:
        kept[_outline(values[:older])] = True
    if shaded_until:
        first_live = int(np.searchsorted(days, np.datetime64(shaded_until, "D").astype(np.int64), "right"))
        kept[max(first_live - 1, 0) : first_live + 1] = True
    return kept


def _outline(values: Floats) -> Ints:
    given = np.flatnonzero(~np.isnan(values))
    stretches = given * _STRETCHES // len(values)
    by_height = given[np.lexsort((values[given], stretches))]
    lowest = np.flatnonzero(np.diff(stretches, prepend=-1))
    # The one before a stretch's lowest is the highest of the stretch before, or of the last.
    return np.concatenate([given[:1], given[-1:], by_height[lowest], by_height[lowest - 1]])
