from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.core.backups import back_up
from indexadmin.home import Home


class Command(BaseCommand):
    help = "Write the database and all stored files to one tar file. The application can keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> str:
        return f"Backed up the database and {back_up(file, Home.current()):,} stored files to {file}"
