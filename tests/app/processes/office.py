"""People at work through a site's API. Like any careful client, they repeat a request that got no answer."""

from http.client import HTTPException
from uuid import uuid4

from indexadmin.accounts.models import User
from indexadmin.accounts.services import issue_token
from tests.app.processes.harness import eventually

_BOUNDARY = "part-of-the-form"


class Office:
    def __init__(self, site):
        self.site = site
        self._tokens = {person.username: issue_token(None, person, "test")[1] for person in User.objects.all()}

    def ask(self, username, route, body=None, **headers):
        headers["Idempotency-Key"] = uuid4().hex

        def attempt():
            try:
                reply = self.site.fetch(f"/api/v1/{route}", self._tokens[username], body, headers)
            except (OSError, HTTPException):
                return None
            return reply if reply.status < 500 else None

        return eventually(attempt, f"an answer from {route}")

    def get(self, route, username="auditor"):
        reply = self.ask(username, route)
        assert reply.status == 200, reply.text
        return reply.json()

    def post(self, username, route, body, **headers):
        reply = self.ask(username, route, body, **headers)
        assert reply.status == 201, reply.text
        return reply.json()

    def until_done(self, job):
        eventually(lambda: self.get(f"jobs/{job['id']}/", "calculator1")["state"] != "waiting", job)
        assert (ended := self.get(f"jobs/{job['id']}/", "calculator1"))["state"] == "done", ended

    def upload(self, kind, text):
        """Gives the upload's number, once its preview is ready."""
        parts = {'name="kind"': kind, f'name="file"; filename="{kind}.csv"': text}
        form = "".join(
            f"--{_BOUNDARY}\r\nContent-Disposition: form-data; {name}\r\n\r\n{value}\r\n"
            for name, value in parts.items()
        )
        headers = {"Content-Type": f"multipart/form-data; boundary={_BOUNDARY}"}
        job = self.post("calculator1", "uploads/", f"{form}--{_BOUNDARY}--\r\n".encode(), **headers)
        self.until_done(job)
        return job["upload"]

    def start_import(self, upload):
        return self.post("calculator1", f"uploads/{upload}/import/", {})

    def deliver(self, kind, text):
        self.until_done(self.start_import(self.upload(kind, text)))

    def approve_what_is_open(self):
        """Gives the numbers of the votes that were acknowledged."""
        return [
            self.post(member, f"proposals/{one['id']}/votes/", {"revision": one["revision"], "choice": "approve"})["id"]
            for one in self.get("proposals/?state=open")["results"]
            for member in ("member1", "member2")
        ]

    def levels(self, slug):
        """By day and variant."""
        route, found = f"indices/{slug}/levels/", {}
        while route:
            page = self.get(route)
            found |= {(one["date"], one["variant"]): one["level"] for one in page["results"]}
            route = page["next"] and page["next"].partition("/api/v1/")[2]
        return found

    def until_published(self, day, slug="trio"):
        route = f"indices/{slug}/levels/"
        eventually(lambda: (str(day), "PR") in self.levels(slug), lambda: f"{day} in {route}: {self.get('close/')}")
