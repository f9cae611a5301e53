from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from indexadmin.accounts.models import User
from indexadmin.accounts.services import issue_token
from indexadmin.core.refusals import RefusalError


class Command(BaseCommand):
    help = "Print a new API token for a person, to send as `Authorization: Bearer …`. This is logged."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER")

    def handle(self, user: str, **options: Any) -> str:
        person = User.objects.filter(username=user).first()
        if person is None:
            raise RefusalError(f"Nobody has the user name {user!r}.")
        return issue_token(None, person, "made at the command line")[1]
