import sys
from argparse import ArgumentParser
from pathlib import Path

from calculations.evidence import packs

_MOST_SHOWN = 20


def report(differences: list[str], summary: str) -> None:
    """The first difference comes first. Exits with 1 if there is any."""
    if not differences:
        print(f"Verified. {summary}")
        return
    more = [f"And {len(differences) - _MOST_SHOWN:,} more."] if len(differences) > _MOST_SHOWN else []
    print("\n".join([*(f"Difference: {one}" for one in differences[:_MOST_SHOWN]), *more]), flush=True)
    sys.exit(1)


def verify_pack(arguments: list[str]) -> None:
    parser = ArgumentParser(prog="indexadmin verify", description="Recompute an evidence pack, with no database.")
    parser.add_argument("pack", type=Path, metavar="PACK")
    verdict = packs.verify_pack(parser.parse_args(arguments).pack)
    report(verdict.differences, verdict.summary)
