"""The environment's variables are the same in the code, the manual and the compose file."""

import re

import yaml

from tests.app.processes.harness import ROOT


def documented():
    cells = re.findall(r"^\| (`[A-Z_]+`.*?) \|", (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`([A-Z_]+)`", cell)}


def test_the_manual_lists_every_variable_that_is_read():
    source = "".join(file.read_text() for file in (ROOT / "indexadmin").rglob("*.py"))
    read = set(re.findall(r'(?:env\.\w+|environ\.get|external)\("([A-Z_]+)"', source))
    assert read - {"PYTHONPATH"} == documented()


def test_the_compose_file_gives_every_process_every_variable():
    services = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]
    for role in ("web", "worker", "beat"):
        assert set(services[role]["environment"]) == documented()
        # An empty text is no time zone or number, so one that isn't given must stay unset.
        assert [value for value in services[role]["environment"].values() if str(value).endswith(":-}")] == []
