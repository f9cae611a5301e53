"""A database with an object for every route, built through the API.

It is Wednesday 2024-01-10, and a rebalance of `trio` that brings in D is open for votes, to be announced on the 15th.
All that its committee has written holds `SECRET`.
The licensee and the selection party have `trio`; `other`, which is a copy of it, is licensed to nobody.
"""

from django.core.files.uploadedfile import SimpleUploadedFile

from indexadmin.accounts.services import issue_token
from indexadmin.audit.models import Event
from indexadmin.core.models import Job, Mail
from indexadmin.governance import committees
from indexadmin.governance.models import Attachment, Conflict, Meeting, Proposal, Seat
from indexadmin.indices.models import Index, Licence, Trial
from indexadmin.market.models import ActionVersion, Batch, Disruption, PriceOverride, Security, Upload
from indexadmin.oversight.models import Complaint, Pack, Verification
from indexadmin.publication.models import Delivery, Notice
from indexadmin.publication.pushing.models import Destination, Dispatch
from indexadmin.signatures.models import ChangeRequest
from tests.app.receivers import HOST, PASSWORD, USER, loopback_allowed
from tests.app.world import TRIO, WITH_A_PARTY

SECRET = "Hushword"
TODAY = "2024-01-10"
_TEXTS = "market rationale limitations category input_data judgement stress corrections changes climate"
STATEMENT = {name: f"Our words on {name}." for name in _TEXTS.split()}


def file(name, *lines):
    return SimpleUploadedFile(name, "\n".join(lines).encode())


class Api:
    """One person's token."""

    def __init__(self, world, username):
        self.world, self.client = world, world.api(username)

    def get(self, path, **query):
        return self.client.get(_address(path), query or None)

    def post(self, path, data=None, /, key=None, **fields):
        fields = (data or {}) | fields
        has_file = any(isinstance(value, SimpleUploadedFile) for value in fields.values())
        encoding = {} if has_file else {"content_type": "application/json"}
        return self.client.post(_address(path), fields, headers={"Idempotency-Key": key} if key else {}, **encoding)

    def read(self, path, **query):
        reply = self.get(path, **query)
        assert reply.status_code == 200, (path, reply.text)
        return reply.json()

    def rows(self, path, **query):
        page = self.read(path, **query)
        rows = page["results"]
        while page["next"]:
            page = self.read(page["next"])
            rows += page["results"]
        return rows

    def do(self, path, data=None, /, **fields):
        """Gives the reply or, for a job, that job once it is done."""
        reply = self.post(path, data, **fields)
        assert reply.status_code == 201, (path, reply.text)
        self.world.work()
        outcome = reply.json()
        if outcome["type"] == "job":
            outcome |= self.read(outcome["url"])
            assert outcome["state"] == "done", outcome
        return outcome

    def do_signed(self, path, data=None, /, **fields):
        """As `do`, and then `calculator2` signs."""
        with self.world.signed():
            outcome = self.do(path, data, **fields)
        self.world.work()
        return outcome


def _address(path):
    return path if path.startswith(("/", "http")) else f"/api/v1/{path}"


def furnish(world):
    world.open_market()
    world.launch(TRIO.replace('"Trio"', '"Other trio"'), "other")
    world.launch(f"{WITH_A_PARTY}\n[operations]\nannounce_days = 2\n")
    member, calculator, admin = (Api(world, name) for name in ("member1", "calculator1", "admin"))
    admin.do("licences/", licensee=world.licensee.pk, index="trio")
    with loopback_allowed():
        server = {"host": HOST, "username": USER, "password": PASSWORD, "host_keys": f"SHA256:{'A' * 43}"}
        added = admin.do("destinations/sftp/", server, licensee=world.licensee.pk, send_latest=False)
    admin.do(f"destinations/{added['id']}/pause/")
    calculator.do("indices/trio/benchmark-statements/", STATEMENT)
    world.approve(world.proposal())
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    world.close(TODAY, A=101)
    world.appoint()
    research = file("research.csv", "security,shares_outstanding", "E,2000000")
    Api(world, "party").do("indices/trio/research-submissions/", file=research, effective_on="2024-02-01", note="New.")
    review = coming_review()
    member.do(f"proposals/{review.pk}/comments/", text=f"{SECRET} comment")
    calculator.do(f"proposals/{review.pk}/attachments/", file=file(f"{SECRET}.html", f"<script>{SECRET}</script>"))
    member.do(f"proposals/{review.pk}/votes/", revision=review.revision.hash, choice="approve", comment=SECRET)
    for day in (TODAY, "2024-01-12"):
        member.do(f"committees/{world.committee.pk}/meetings/", day=day, place="Room 1", agenda=[review.pk])
    minuted = Meeting.objects.earliest("pk")
    member.do(f"meetings/{minuted.pk}/minutes/", present=[world.member1.pk], notes=f"{SECRET} minutes")
    member.do(
        "indices/trio/pool-changes/", security="E", judgement_tier="out", rationale=SECRET, effective_on="2024-02-01"
    )
    member.do("conflicts/", description="I hold shares of A.", security="A")
    calculator.do(
        "indices/",
        file=file("draft.toml", TRIO.replace('"Trio"', f'"{SECRET} draft"')),
        slug="draft",
        committee=world.committee.pk,
    )
    calculator.do("indices/trio/trials/", text=TRIO)
    calculator.do("uploads/", file=file("late.csv", "date,security,close", "2024-01-11,E,41"), kind="prices")
    calculator.do(f"uploads/{Upload.objects.get().pk}/reading/", save_as="late")
    calculator.do(
        "uploads/", file=file("splits.csv", "ex_date,security,type,ratio", "2024-03-01,E,split,2"), kind="actions"
    )
    calculator.do("corporate-actions/", type="cash_dividend", security="A", ex_date="2024-01-16", amount="2")
    calculator.do("overrides/", security="E", day=TODAY, close="41", reason="A misprint.")
    calculator.do_signed("disruptions/", security="E", first_day="2024-01-11", reason="A halt.")
    calculator.do_signed("closures/", exchange="XLON", day="2024-01-12", reason="A storm.")
    calculator.do("verifications/", index="trio")
    calculator.do("packs/", index="trio", since="2024-01-02", until=TODAY)
    Api(world, "licensee").do("complaints/", index="trio", complainant="A fund", text="The level was late.")
    world.publish()


def coming_review():
    return Proposal.objects.get(index="trio", kind="rebalance")


def ids_for(world, username):
    """For each kind of route, by its first part, the object that it is tried on."""
    trio, person = Index.objects.get(slug="trio"), getattr(world, username or "licensee")
    job = Job.objects.create(kind="verify", title="Replaying", arguments={}, asked_by=person)
    conflict = Conflict.objects.create(person=person, description="A seat on a board.")
    version = ActionVersion.objects.get()
    request = ChangeRequest.objects.get(kind="override")
    if username == "admin":  # who sees no request about market data
        committees.save_committee(person, world.committee, name=world.committee.name, quorum=3)
        request = ChangeRequest.objects.filter(author=person).latest("pk")
    event = Event.objects.filter(action="proposal.commented").earliest("pk")
    objects = {
        "action-versions": version,
        "appointments": trio.appointments.get(),
        "attachments": Attachment.objects.earliest("pk"),
        "audit-events": event,
        "batches": Batch.objects.filter(kind="prices").latest("pk"),
        "closes": trio.latest,
        "committees": world.committee,
        "complaints": Complaint.objects.earliest("pk"),
        "conflicts": conflict,
        "corporate-actions": version.action,
        "deliveries": Dispatch.objects.latest("pk"),
        "destinations": Destination.objects.get(),
        "files": Delivery.objects.filter(index=trio).latest("pk"),
        "history": event,
        "jobs": job,
        "licences": Licence.objects.get(index=trio),
        "mail": Mail.objects.earliest("pk"),
        "meetings": Meeting.objects.earliest("pk"),
        "notices": Notice.objects.filter(index=trio).latest("pk"),
        "overrides": PriceOverride.objects.get(),
        "packs": Pack.objects.get(),
        "people": world.member3,
        "proposals": coming_review(),
        "reviews": coming_review().reviews.get(),
        "seats": Seat.objects.get(member=world.member3),
        "securities": Security.objects.get(code="A"),
        "signatures": request,
        "submissions": Proposal.objects.get(kind="supply").revision,
        "tokens": issue_token(None, person, "A spare")[0],
        "trials": Trial.objects.get(),
        "uploads": Upload.objects.get(kind="prices"),
        "uploads of actions": Upload.objects.get(kind="actions"),
        "verifications": Verification.objects.earliest("pk"),
    }
    return {name: one.pk for name, one in objects.items()} | {"disruptions": Disruption.objects.get().batch}
