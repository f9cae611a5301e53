from typing import Any

from django.core.management import BaseCommand

from indexadmin.commands.database import migrate
from indexadmin.home import Home


class Command(BaseCommand):
    help = "Bring the database up to this release, after a backup. `serve` does this by itself."

    def handle(self, **options: Any) -> str:
        migrate(Home.current())
        return "The database is up to date."
