"""What the checks have found of coming compositions, and what calculators have accepted."""

from collections.abc import Iterable
from typing import ClassVar

from django.db import models

from calculations.checks import Finding
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.records import permanent
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.models.indices import Index


class Acceptances(models.Manager["Acceptance"]):
    def visible_to(self, person: User) -> models.QuerySet["Acceptance"]:
        """One that was made on a proposal may name a coming member."""
        seen = models.Q(proposal=None) | models.Q(proposal__in=Proposal.objects.visible_to(person))
        return self.filter(seen, index__in=Index.objects.worked_on_by(person))

    def on_the_register(self, person: User) -> models.QuerySet["Acceptance"]:
        """Without those of proposals in progress, which are read with the proposal, where each view is logged."""
        rows = self.visible_to(person).exclude(proposal__state__in=IN_PROGRESS)
        return rows.select_related("index", "accepted_by").defer("index__draft_text")

    def outstanding(self, findings: Iterable[Finding]) -> list[Finding]:
        """The suspect ones that nobody has accepted, alone or among others that were told as one."""
        suspect = [one for one in findings if one.suspect]
        keys = [key for one in suspect for key in (one.key, *one.covers)]
        if not keys:
            return []
        bearing = models.Q(key__in=keys) | models.Q(finding__covers__has_any_keys=keys)
        rows = self.filter(bearing).values_list("key", "finding__covers")
        accepted = {key for own, covers in rows for key in (own, *(covers or ()))}
        return [one for one in suspect if not accepted.issuperset(one.covers or [one.key])]


class Acceptance(models.Model):
    """A calculator's word that doubted data is right. It is about the data, so it holds for every index."""

    key = models.CharField(max_length=64, unique=True)
    finding = models.JSONField()
    index = models.ForeignKey(Index, models.PROTECT, related_name="+")  # where it was raised
    proposal = models.ForeignKey(Proposal, models.PROTECT, null=True, related_name="+")
    reason = models.TextField()
    accepted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    accepted_at = models.DateTimeField(default=clock.now)

    objects: ClassVar[Acceptances] = Acceptances()

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return f"Accepted finding no. {self.pk}"


class Scrutiny(models.Model):
    """The findings on a coming composition. They follow the data, so they are kept apart from what is voted on."""

    proposal = models.OneToOneField(Proposal, models.PROTECT, primary_key=True, related_name="scrutiny")
    of_selection = models.JSONField(default=list)
    of_fixing = models.JSONField(default=list)
    # Of what each was made from, so that it is made again only when that changes.
    selection_mark = models.TextField(blank=True)
    fixing_mark = models.TextField(blank=True)
    is_held = models.BooleanField(default=False)
    doubted_revision = models.PositiveIntegerField(null=True)  # the last that has ever had a suspect finding

    def __str__(self) -> str:
        return f"Findings on proposal no. {self.proposal_id}"

    @property
    def fixing_findings(self) -> list[Finding]:
        return [Finding.from_json(one) for one in self.of_fixing]

    @property
    def findings(self) -> list[Finding]:
        by_key = {one.key: one for one in (*map(Finding.from_json, self.of_selection), *self.fixing_findings)}
        return list(by_key.values())
