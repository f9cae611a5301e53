"""Small fictional inputs with a fault or an unusual layout, one to a folder. A backtest's are laid over `base`.

A trap's expect.toml has `about`, `command`, perhaps `env`, and outcomes of which any one will do:

rows     Rows that the reading must have. A list in a cell gives spellings that are all right. `count` is the number of
         rows in all, and `distinct` a column in which no value may come twice.
levels   Right levels by date, or "base" for those of the base. With `clean`, checks.csv has no suspect row.
flagged  checks.csv has a suspect row for `security` (or one of a list), dated `from` to `until`, which `says` that.
refused  The input is refused with all these words.
"""

import csv
import io
import math
import os
import shutil
import subprocess
import sys
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

from calculations import CalculationError
from indexadmin import cli

HERE = Path(__file__).parent
BASE = HERE / "base"


def expectation(trap):
    return tomllib.loads((trap / "expect.toml").read_text(encoding="utf-8"))


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def written(path):
    return table(path.read_text(encoding="utf-8"))


def listed(value):
    return value if isinstance(value, list) else [value]


def same(wanted, got):
    if isinstance(wanted, int | float):
        return bool(got) and math.isclose(wanted, Fraction(got), rel_tol=1e-9)
    return str(wanted) == got


def fits(wanted, row):
    return all(any(same(value, row.get(column)) for value in listed(values)) for column, values in wanted.items())


def rows_fault(expect, printed, out):
    got = table(printed)
    if missing := [wanted for wanted in expect["rows"] if not any(fits(wanted, row) for row in got)]:
        return f"no row with {missing[0]} in {printed}"
    if len(got) != expect.get("count", len(got)):
        return f"{len(got)} rows"
    if "distinct" in expect and len({row[expect["distinct"]] for row in got}) < len(got):
        return f"two rows have the same {expect['distinct']}"
    return None


def suspects(out):
    return [row for row in written(out / "checks.csv") if row["severity"] == "suspect"]


def levels_fault(expect, printed, out):
    got = {row["date"]: float(row["level"]) for row in written(out / "levels.csv")}
    for date, level in (expectation(BASE) if expect["levels"] == "base" else expect)["levels"].items():
        if not math.isclose(level, got.get(date, math.nan), abs_tol=0.0002):
            return f"the level of {date} is {got.get(date)}, not {level}"
    return f"clean data called suspect: {suspects(out)}" if expect.get("clean") and suspects(out) else None


def flagged_fault(expect, printed, out):
    wanted = expect["flagged"]
    found = any(
        row["security"] in listed(wanted["security"])
        and wanted.get("says", "").lower() in row["message"].lower()
        and str(wanted.get("from", "")) <= row["date"] <= str(wanted.get("until", "9999"))
        for row in suspects(out)
    )
    return None if found else f"no suspect row with {wanted} among {suspects(out)}"


OUTCOMES = {"rows": rows_fault, "levels": levels_fault, "flagged": flagged_fault}


def laid_out(trap, work):
    """The trap's command line, with its files in `work`."""
    verb, *arguments = expectation(trap)["command"]
    for layer in (BASE, trap) if verb == "backtest" else (trap,):
        shutil.copytree(layer, work, dirs_exist_ok=True, ignore=shutil.ignore_patterns("expect.toml"))
    return [verb, *(["rulebook.toml", "--data", ".", "--out", "out"] if verb == "backtest" else []), *arguments]


def printed_by(command, env, capsys):
    if not env:
        cli._run(command[0], command[1:])
        return capsys.readouterr().out
    # A locale is fixed when the interpreter starts.
    program = [sys.executable, "-c", "from indexadmin.cli import main; main()", *command]
    return subprocess.run(program, env=os.environ | env, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.parametrize("name", sorted(path.parent.name for path in HERE.glob("*/expect.toml")))
def test_a_trap_has_its_right_outcome(name, tmp_path, monkeypatch, capsys):
    expect = expectation(HERE / name)
    monkeypatch.chdir(tmp_path)
    try:
        printed = printed_by(laid_out(HERE / name, tmp_path), expect.get("env"), capsys)
    except CalculationError as error:
        if "refused" not in expect:
            raise
        assert all(word.lower() in str(error).lower() for word in expect["refused"]), error
        return
    faults = []
    for outcome in (outcome for outcome in OUTCOMES if outcome in expect):
        faults.append(OUTCOMES[outcome](expect, printed, tmp_path / "out"))
        if faults[-1] is None:
            return
    pytest.fail("; ".join(faults) or "it was not refused")
