from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.commands.database import migrate
from indexadmin.core.backups import restore
from indexadmin.home import Home


class Command(BaseCommand):
    help = "Restore a backup into a new INDEXADMIN_HOME or an empty database, and bring it up to this release."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> str:
        restore(file, Home.current())
        migrate(Home.current(), back_up=False)
        return f"Restored {file}. Run `indexadmin verify` to check it."
