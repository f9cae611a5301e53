from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.commands.reading import add_reading_options, reading_options
from indexadmin.market.imports import load_folder


class Command(BaseCommand):
    help = "Import a data folder as numbered batches: all of it, or nothing. Its actions count as confirmed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")
        parser.add_argument("--index", default="", metavar="SLUG", help="the index whose list the members table is")
        add_reading_options(parser)

    def handle(self, folder: Path, index: str, **options: Any) -> str:
        return "\n".join(load_folder(folder, reading_options(Namespace(**options)), index))
