from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.commands.database import is_unused
from indexadmin.core.backups import back_up
from indexadmin.core.refusals import RefusalError
from indexadmin.home import Home


class Command(BaseCommand):
    help = "Write the database and all stored files to one tar file. The application can keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> str:
        if is_unused():
            raise RefusalError(
                f"Nothing has been stored in {Home.current().path}. Is INDEXADMIN_HOME set as for `serve`?"
            )
        return f"Backed up the database and {back_up(file, Home.current()):,} stored files to {file}"
