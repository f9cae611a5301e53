from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.commands.database import migrate
from indexadmin.core import clock
from indexadmin.core.backups import restore
from indexadmin.core.models import UnsentTask
from indexadmin.home import Home
from indexadmin.publication.pushing.destinations import hold_restored


class Command(BaseCommand):
    help = "Restore a backup into a new INDEXADMIN_HOME or an empty database, and bring it up to this release."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> str:
        restore(file, Home.current())
        migrate(Home.current(), back_up=False)
        held = hold_restored()
        # Logged once the application runs, so that `verify` can first show the very chain that was backed up.
        UnsentTask.objects.create(task="oversight.record_restoring", arguments=[file.name, clock.now().isoformat()])
        paused = " Deliveries to licensees are paused until an administrator resumes them." * bool(held)
        return f"Restored {file}. Run `indexadmin verify` to check it.{paused}"
