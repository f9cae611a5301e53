from typing import Any

from django.core.management import BaseCommand
from tqdm import tqdm

from indexadmin.commands.packs import report
from indexadmin.oversight.verifying import verify_everything


class Command(BaseCommand):
    help = (
        "Check the audit chain, all records and stored files, and replay published levels; exit 1 on a difference. "
        "With a PACK, recompute that instead."
    )

    def handle(self, **options: Any) -> None:
        with tqdm(total=1, desc="Verifying", bar_format="{l_bar}{bar}| {elapsed}", leave=False, disable=None) as bar:

            def progress(share: float) -> None:
                bar.n = share
                bar.refresh()

            result = verify_everything(progress)
        report(result.differences, result.summary)
