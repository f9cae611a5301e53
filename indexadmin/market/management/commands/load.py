from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from indexadmin.audit.commands import record_command
from indexadmin.commands.reading import add_reading_options, reading_options
from indexadmin.core.transactions import change
from indexadmin.market.imports import load_folder
from indexadmin.market.models import Batch
from indexadmin.market.store import hold_batches


class Command(BaseCommand):
    help = "Import a data folder as numbered batches: all of it, or nothing. Its actions count as confirmed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")
        parser.add_argument("--index", default="", metavar="SLUG", help="whose members, history and holdings they are")
        add_reading_options(parser)

    @change()
    def handle(self, folder: Path, index: str, **options: Any) -> str:
        hold_batches()
        before = Batch.latest()
        said = load_folder(folder, reading_options(Namespace(**options)), index)
        stored = list(Batch.objects.filter(pk__gt=before).order_by("pk").values_list("pk", "kind"))
        what = ", ".join(f"batch {number} ({kind})" for number, kind in stored) or "nothing new"
        record_command("load", f"Loaded {folder.resolve()}: {what}", batches=[number for number, _ in stored])
        return "\n".join(said)
