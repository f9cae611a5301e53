"""Importing prices, checks included, beside a bare COPY of the same rows into the same table."""

import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from django.db import connection

from benchmarks import markets, store
from calculations.tables import ReadOptions
from indexadmin.core import queue
from indexadmin.market.imports import load_folder


def measure(folder: Path, scale: float) -> Iterator[str]:
    frames = markets.plain(round(500 * scale))
    markets.write(frames, data := folder / f"import-{scale}")
    rows = frames["prices"].with_row_index("row").with_columns(batch=pl.lit(1)).write_csv(include_header=False).encode()
    bare = []
    ours = []
    for _ in range(3):
        store.use_copy("empty", "importing")
        began = time.perf_counter()
        statement = 'COPY market_price ("row", date, security, close, batch) FROM STDIN (FORMAT csv)'
        with connection.cursor() as cursor, cursor.copy(statement) as copy:
            copy.write(rows)
        bare.append(time.perf_counter() - began)

        store.use_copy("empty", "importing")
        began = time.perf_counter()
        with queue.paused():
            load_folder(data, ReadOptions())
        ours.append(time.perf_counter() - began)
    yield f"\nImporting {len(frames['prices']):,} prices"
    yield (
        f"  bare COPY {min(bare):.2f} s; with reading, checks and "
        f"hashes {min(ours):.2f} s, {min(ours) / min(bare):.2f} times"
    )
