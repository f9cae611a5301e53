from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand

from indexadmin.accounts.models import User
from indexadmin.accounts.services import add_person, invite
from indexadmin.core.access import Role
from indexadmin.core.refusals import RefusalError


class Command(BaseCommand):
    help = "Make an administrator, and print the link with which they set their password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username", metavar="NAME")
        parser.add_argument("--email", required=True)
        parser.add_argument("--full-name")

    def handle(self, username: str, email: str, full_name: str | None, **options: Any) -> str:
        try:
            User(username=username, email=email, name=full_name or username).clean_fields(["password", "roles"])
        except ValidationError as error:
            raise RefusalError(" ".join(error.messages)) from None
        person = add_person(None, username, full_name or username, email, [Role.ADMINISTRATOR])
        return f"Set the password of {username} within three days at {settings.BASE_URL}{invite(person)}"
