"""Every route that the application has, and an address for each."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass

import pytest
from django.urls import URLResolver, get_resolver

from indexadmin.core.access import stated_roles
from indexadmin.governance.models import Proposal
from indexadmin.urls import OPERATIONS
from tests.app.access.furnishing import TODAY

API = "api/v1/"


@dataclass(frozen=True)
class Route:
    path: str
    name: str | None
    view: object

    @property
    def is_api(self):
        return hasattr(self.view, "cls")

    @property
    def operation(self):
        if self.is_api:
            return getattr(self.view.cls, "operation", None)
        return next((one for one in OPERATIONS if one.url_name == self.name), None)

    def takes(self, method):
        return hasattr(self.view.cls, method.lower()) if self.is_api else True

    def roles(self, method):
        return stated_roles(self.view.cls(), method) if self.is_api else getattr(self.view, "roles", frozenset())

    def address(self, ids, slug="trio"):
        own = self.path.removeprefix(API)
        values = {"slug": "draft" if own.endswith(("/draft/", "/launch/")) else slug, "day": TODAY}
        if own == "proposals/<int:pk>/minutes.pdf":
            ids = {"proposals": Proposal.objects.get(index="trio", kind="launch").pk}
        if own == "uploads/<int:pk>/confirmation/":
            ids = {"uploads": ids["uploads of actions"]}
        return "/" + re.sub(r"<\w+:(\w+)>", lambda part: str(values.get(part[1]) or ids[own.split("/")[0]]), self.path)


def _routes(patterns, prefix=""):
    for one in patterns:
        if isinstance(one, URLResolver):
            yield from _routes(one.url_patterns, prefix + str(one.pattern))
        else:
            yield Route(prefix + str(one.pattern), one.name, one.callback)


EVERY = list(_routes(get_resolver().url_patterns))
SIGN_IN = [route for route in EVERY if route.view.__module__.startswith("allauth.")]
# The health check asks the broker and the worker, which only tests with real processes have.
OWN = [route for route in EVERY if route not in SIGN_IN and route.name != "health"]


def body_of(reply):
    return b"".join(reply.streaming_content) if reply.streaming else reply.content


def text_of(reply):
    """What its reader sees: a PDF's words are compressed within it."""
    if reply["Content-Type"] != "application/pdf":
        return body_of(reply).decode(errors="replace")
    if not shutil.which("pdftotext"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No pdftotext on PATH.")
    words = subprocess.run(["pdftotext", "-", "-"], input=body_of(reply), capture_output=True, check=True).stdout
    return " ".join(words.decode().split())
