"""The engine's speed beside its peers, at full size and at a tenth of the stocks.

Every figure is of the ordinary `backtest`, with its tables of levels, adjustments and compositions built. Unless a line
says otherwise, so is the table of the selection, for which every reason of every review is worded.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from benchmarks import markets, peers
from calculations import History, Market, Rulebook, backtest, load_rulebook

# Rounding in a peer's order sizes leaves differences far below a hundredth of a basis point.
_SAME_LEVEL = 1e-7
_UNWORDED = "  without the selection's reasons"
# A child starts with its parent's peak memory, so commands are started from a small process that reports on them.
_METER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - began, used.ru_utime + used.ru_stime, peak]))
sys.exit(status)
"""
_CHECKING = """
import json, resource, sys, time
from calculations import Market, backtest, load_rulebook
history = backtest(load_rulebook(sys.argv[1] + "/equal.toml"), Market.from_folder(sys.argv[1]))
began, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
history.findings
print(json.dumps([time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / peak - 1]))
history.write(sys.argv[1] + "/out")
"""


@dataclass(frozen=True, order=True)
class Timing:
    wall: float
    cpu: float
    peak_bytes: int = 0

    def __str__(self) -> str:
        memory = f"  {self.peak_bytes / 1e9:5.2f} GB" if self.peak_bytes else ""
        return f"{self.wall:8.3f} s  {self.cpu:8.3f} s CPU{memory}"


def main(arguments: Sequence[str] = ()) -> None:
    works = {"memory": in_memory, "command": whole_process, "checks": checking, "quality": optimised}
    parser = argparse.ArgumentParser(description="Time the engine, and check its levels against its peers'.")
    parser.add_argument("--only", choices=works, action="append")
    parser.add_argument("--scale", type=float, action="append", help="the share of the stocks; default 0.1 and 1")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python with the packages of peers.txt")
    options = parser.parse_args(arguments)
    for name in options.only or works:
        for scale in options.scale or (0.1, 1.0):
            for line in works[name](scale, options.peer_python):
                print(line, flush=True)


def in_memory(scale: float, python: str) -> Iterator[str]:
    stocks = round(500 * scale)
    yield f"\n{stocks:,} stocks × {markets.DAYS:,} days, equal weight, quarterly, in memory"
    frames = markets.plain(stocks)
    plain, history = _best(_work(markets.equal_weight(), frames), runs=7)
    yield _line("indexadmin", plain)
    yield _line(_UNWORDED, _best(_work(markets.equal_weight(), frames, reasons=False), runs=7)[0])
    full, _ = _best(_work(markets.equal_weight(("PR", "NTR", "GTR")), markets.with_dividends(stocks)), runs=7)
    yield _line("  with dividends, FX, 3 variants", full)
    with tempfile.TemporaryDirectory() as name:
        markets.write(frames, Path(name))
        for peer in peers.PEERS:
            # vectorbt compiles on its first run, so it is timed warm.
            if found := _peer(python, peer, Path(name), history.levels, runs=4 if peer == "vectorbt" else 1):
                theirs, _, note = found
                ratios = f"{theirs.wall / plain.wall:.1f} and {theirs.wall / full.wall:.1f} times ours"
                yield _line(peer, theirs, f"{ratios}; {note}")
            else:
                yield _not_installed(peer)


def whole_process(scale: float, python: str) -> Iterator[str]:
    stocks = round(3000 * scale)
    yield f"\n{stocks:,} stocks × {markets.DAYS:,} days from CSV, whole process"
    with tempfile.TemporaryDirectory() as name:
        data, out, rulebook = (Path(name, part) for part in ("data", "out", "equal.toml"))
        markets.write(markets.plain(stocks), data)
        rulebook.write_text(markets.equal_weight_text())
        command = (sys.executable, "-m", "indexadmin", "backtest", rulebook, "--data", data, "--out", out)
        ours = min(_run(*command)[0] for _ in range(3))
        yield _line("indexadmin backtest", ours)
        if found := _peer(python, "py-beacon", data, _levels(out / "levels.csv")):
            _, theirs, note = found
            yield _line("py-beacon", theirs, f"{theirs.wall / ours.wall:.1f} times ours; {note}")
        else:
            yield _not_installed("py-beacon")


def checking(scale: float, python: str) -> Iterator[str]:
    """The steps of the `backtest` command in one process, so that the checks can be told from the rest."""
    stocks = round(3000 * scale)
    yield f"\n{stocks:,} stocks × {markets.DAYS:,} days from CSV, the checks' part"
    for label, make in (("plain", markets.plain), ("with dividends and FX", markets.with_dividends)):
        with tempfile.TemporaryDirectory() as name:
            markets.write(make(stocks), Path(name))
            Path(name, "equal.toml").write_text(markets.equal_weight_text())
            whole, (printed,) = min(_run(sys.executable, "-c", _CHECKING, name) for _ in range(3))
        cpu, growth = json.loads(printed)
        share = cpu / (whole.cpu - cpu)
        yield _line(label, whole, f"the checks add {cpu:.2f} s CPU ({share:.0%}) and {growth:.0%} to the peak")


def optimised(scale: float, python: str) -> Iterator[str]:
    stocks = round(1500 * scale)
    yield f"\neurope-us-quality, {stocks:,} stocks, 20 years"
    rulebook = load_rulebook("europe-us-quality").starting(markets.START)
    frames = markets.quality(stocks)
    timing, history = _best(_work(rulebook, frames), runs=1)
    yield _line("indexadmin", timing, f"{len(history.baskets['long'].took_effect)} optimised compositions")
    del history
    yield _line(_UNWORDED, _best(_work(rulebook, frames, reasons=False), runs=1)[0])


def _work(rulebook: Rulebook, frames: markets.Frames, reasons: bool = True) -> Callable[[], History]:
    """The closes start as a matrix, as they do for the peers. Everything else is built within the time."""
    closes = Market.from_frames(frames).closes
    tables = {name: frame for name, frame in frames.items() if name != "prices"}

    def work() -> History:
        history = backtest(rulebook, Market.from_frames(tables, closes=closes))
        for one in (history, *history.baskets.values()):
            _ = one.levels, one.adjustments, one.compositions, one.selection if reasons else None
        return history

    return work


def _best(work: Callable[[], History], runs: int) -> tuple[Timing, History]:
    timings = []
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        history = work()
        timings.append(Timing(time.perf_counter() - wall, time.process_time() - cpu))
    return min(timings), history


def _run(*command: str | Path) -> tuple[Timing, list[str]]:
    done = subprocess.run([sys.executable, "-c", _METER, *command], stdout=subprocess.PIPE, text=True, check=True)
    *output, used = done.stdout.splitlines()
    return Timing(*json.loads(used)), output


def _peer(python: str, peer: str, data: Path, ours: pl.DataFrame, runs: int = 1) -> tuple[Timing, Timing, str] | None:
    """Its best time in memory, its whole process, and how its levels compare. None where it isn't installed."""
    with tempfile.TemporaryDirectory() as name:
        levels = Path(name, "levels.csv")
        try:
            process, output = _run(
                python, peers.__file__, peer, "--data", data, "--levels", levels, "--runs", str(runs)
            )
        except subprocess.CalledProcessError as failure:
            if failure.returncode == peers.NOT_INSTALLED:
                return None
            raise
        theirs = _levels(levels)
    if theirs["date"].to_list() != ours["date"].to_list():
        raise SystemExit(f"{peer} has levels on other days than ours.")
    gap = float(abs(theirs["level"].to_numpy() / ours["level"].to_numpy() - 1).max())
    if not gap <= _SAME_LEVEL:
        raise SystemExit(f"The levels of {peer} differ from ours by up to {gap:.1e} of the level.")
    return min(Timing(*pair) for pair in json.loads(output[-1])), process, f"levels equal to {gap:.0e}"


def _levels(file: Path) -> pl.DataFrame:
    return pl.read_csv(file, columns=["date", "level"], schema_overrides={"date": pl.Date, "level": pl.Float64})


def _line(name: str, timing: Timing, note: str = "") -> str:
    return f"  {name:34}{timing}  {note}".rstrip()


def _not_installed(peer: str) -> str:
    return f"  {peer:34}not installed; see benchmarks/peers.txt and --peer-python"


if __name__ == "__main__":
    main(sys.argv[1:])
