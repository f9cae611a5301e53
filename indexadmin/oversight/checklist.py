"""What leads a new installation from the firm's name to its first published level."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.conf import settings
from django.db.models import F, Q
from django.urls import reverse

from calculations.figures import listed
from indexadmin.accounts.firm import SetFirm
from indexadmin.accounts.models import Firm, User
from indexadmin.core.access import ADMINISTRATORS, CALCULATORS, DESK, PROPOSERS, STAFF, Role, Roles, has_role
from indexadmin.desk.operations.imports import SignFolder, UploadFile
from indexadmin.governance.models import Committee, Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.launch.operations import CreateIndex, ProposeLaunch
from indexadmin.indices.models import Index
from indexadmin.market.models import Batch, Upload
from indexadmin.oversight.founding import SetUpFirm
from indexadmin.signatures.models import ChangeRequest


@dataclass(frozen=True)
class Step:
    task: str
    who: str
    how: str
    status: str  # done, next or later
    link: str  # none where this person can't open the page


@dataclass(frozen=True)
class _Need:
    task: str
    who: str
    how: str
    is_met: bool
    address: str
    open_to: Roles


def steps_for(person: User) -> list[Step]:
    """None once a level of the firm's own has been published."""
    own = Q(taken_over_on=None) | Q(latest__date__gt=F("taken_over_on"))
    if Index.objects.filter(own, latest__isnull=False).exists():
        return []
    needs = [*_of_people(person), *_of_data(person), *_of_an_index(person)]
    first = next(one for one in needs if not one.is_met)
    return [
        Step(
            one.task,
            one.who,
            one.how,
            "done" if one.is_met else "next" if one is first else "later",
            one.address if has_role(person, one.open_to) else "",
        )
        for one in needs
    ]


def _of_people(person: User) -> Iterator[_Need]:
    committees, is_named = list(Committee.objects.all()), Firm.current() is not None
    founding = "" if committees else SetUpFirm.address(None)
    yield _Need(
        "Name the firm",
        "An administrator",
        "Its name and disclaimer go on factsheets, notices and files.",
        is_named,
        reverse("firm") if is_named else founding or SetFirm.address(None),
        ADMINISTRATORS,
    )
    can_decide = any(one.members().count() >= one.quorum for one in committees)
    yield _Need(
        "Invite people and seat a committee",
        "An administrator",
        "The same form does this for a firm of three." if founding else "It takes a calculator, and a quorum seated.",
        can_decide and User.objects.with_role(Role.CALCULATOR).exists(),
        founding or reverse("people" if can_decide else "committees"),
        ADMINISTRATORS,
    )
    people = list(User.objects.with_role(*PROPOSERS))
    absent = [one.name for one in people if not (one.last_login or one.has_usable_password())]
    how = "An invitation has a link that works for three days. Two people are enough to go on."
    if has_role(person, ADMINISTRATORS) and settings.EMAIL_BACKEND.endswith("filebased.EmailBackend"):
        how += " No mail server is set, so invitations are files in logs/mail on the server."
    who = listed(absent) if absent else "Whoever is invited"
    yield _Need("Set a password", who, how, len(people) - len(absent) >= 2, reverse("people"), ADMINISTRATORS)


def _of_data(person: User) -> Iterator[_Need]:
    has_prices = Batch.objects.filter(kind__in=("prices", "series")).exists()
    folder = Upload.objects.filter(kind=Upload.FOLDER).order_by("pk").last()
    is_checked = folder and folder.previewed.counts
    yield _Need(
        "Upload the data folder",
        "A calculator",
        "One zip with securities, prices and any actions; for an index that is running, its history and holdings too.",
        has_prices,
        folder.get_absolute_url() if folder and is_checked else f"{UploadFile.address(None)}?kind={Upload.FOLDER}",
        CALCULATORS,
    )
    may_sign = folder and SignFolder.refusal(person, folder) is None
    yield _Need(
        "Sign what waits",
        "Another calculator",
        "Corporate actions, taxes and holidays count only once a second person has signed them.",
        has_prices and not ChangeRequest.objects.open().exists(),
        SignFolder.address(folder) if folder and may_sign else reverse("signatures"),
        STAFF | ADMINISTRATORS,
    )


def _of_an_index(person: User) -> Iterator[_Need]:
    index = Index.objects.worked_on_by(person).filter(parent=None).order_by("pk").last()
    launches = Proposal.objects.filter(kind="launch", state__in=(*IN_PROGRESS, Proposal.State.APPLIED))
    launch = launches.filter(pk__in=Proposal.objects.visible_to(person).values("pk")).order_by("pk").last()
    is_launched, indices = Index.objects.exclude(status=Index.Status.DRAFT).exists(), reverse("indices")
    yield _Need(
        "Create the index",
        "Whoever uploaded the data",
        "From your own rulebook, or a shipped one. With taken_over in it, a parallel run begins.",
        Index.objects.exists(),
        index.get_absolute_url() if index else CreateIndex.address(None),
        PROPOSERS,
    )
    may_propose = index and ProposeLaunch.refusal(person, index) is None
    yield _Need(
        "Propose the launch",
        "Whoever created the index",
        "Look at its backtest or parallel run first. Whoever had a hand in it has no vote.",
        launches.exists(),
        ProposeLaunch.address(index) if index and may_propose else launch.get_absolute_url() if launch else indices,
        PROPOSERS,
    )
    yield _Need(
        "Approve the launch",
        "The committee's other members",
        "One vote is on the rulebook, the pool and the history together.",
        is_launched,
        launch.get_absolute_url() if launch else reverse("proposals"),
        STAFF,
    )
    yield _Need(
        "Publish the first level",
        "The daily run",
        "A new index has it on approval. One that is taken over has it after the next close, once the prices are in.",
        False,
        reverse("close-board"),
        DESK,
    )
