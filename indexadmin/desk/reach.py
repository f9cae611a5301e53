"""Which indices a change to market data affects, and so whose members may sign it."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from calculations.exchanges import is_among
from calculations.levels.sizes import size_fields
from calculations.rulebook import parse_rulebook
from indexadmin.accounts.models import User
from indexadmin.core.access import Role
from indexadmin.core.tables import Column, Table
from indexadmin.desk import calendars, consequences
from indexadmin.desk.effects import effect_of
from indexadmin.governance.models import Seat
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, RulebookVersion
from indexadmin.market import share_counts  # noqa: F401 - registers its change, which a worker must know too
from indexadmin.market.actions import NewVersion
from indexadmin.market.changes import MarketChange, Reach
from indexadmin.market.models import ActionVersion, ListedMember, Security
from indexadmin.signatures.kinds import Effect


def affected(reach: Reach) -> QuerySet[Index]:
    """Whole indices that are live, by what they or their baskets hold and by the calendars that their rules name."""
    live = Index.objects.filter(status=Index.Status.LIVE)
    if reach == Reach():
        return live.filter(parent=None)
    codes = list(reach.securities)
    touched = Q(slug__in=reach.indices)
    if reach.exchanges or reach.countries:
        mics = Security.objects.values_list("exchange", flat=True).distinct()
        listed = Q(exchange__in=[mic for mic in mics if is_among(mic, reach.exchanges)])
        codes += Security.objects.filter(listed | Q(country__in=reach.countries)).values_list("code", flat=True)
    if reach.exchanges:
        touched |= Q(pk__in=calendars.indices_naming(reach.exchanges))
    parts = live.filter(touched | Q(held__overlap=codes))
    return live.filter(pk__in={parent or pk for pk, parent in parts.values_list("pk", "parent")})


def _theoretical(found: dict[str, Any]) -> Table:
    columns = [
        Column(f"Close of {found['close'].date}", "close.close", "price"),
        Column("Theoretical price", "theoretical", "price"),
        Column("Adjustment factor", "factor", "factor"),
    ]
    return Table("Effect on the price", columns, [found])


class Indices:
    def members(self, reach: Reach) -> list[User]:
        """What no index holds yet, any may come to hold. So a firm with one calculator is never stuck."""
        indices = affected(reach)
        if not indices.exists():
            named = {"slug__in": reach.indices} if reach.indices else {}
            indices = Index.objects.filter(**named).exclude(status=Index.Status.TERMINATED)
        theirs = Q(committee__in=indices.values("committee")) | Q(committee__in=indices.values("oversight"))
        return list(
            User.objects.with_role(Role.MEMBER).filter(pk__in=Seat.objects.current().filter(theirs).values("member"))
        )

    def effect(self, terms: MarketChange, reader: User) -> Effect:
        if isinstance(terms, NewVersion):  # what it does to shares and divisors says more than a level would
            version = ActionVersion.objects.get(pk=terms.version)
            found = effect_of(reader, version, version.action_id, version.entered_at.date())
            prices = [_theoretical(found)] if "theoretical" in found else []
            return Effect(found["cautions"], [] if version.cancelled else [*prices, found["effects"]])
        seen = affected(terms.reach()).filter(pk__in=Index.objects.worked_on_by(reader).values("pk"))
        return Effect(tables=[consequences.of_change(terms, seen)])

    def exists(self, slug: str) -> bool:
        return Index.objects.filter(parent=None, slug=slug).exists()

    def lists_unvoted_from(self, index: str, today: date) -> date:
        """A launch approves the past, but not the lists to come."""
        named = {"slug": index} if index else {}
        live = Index.objects.filter(parent=None, status=Index.Status.LIVE, **named)
        if not live.exists():
            return today
        rulebooks = [Family(one).rulebook() for one in live]
        swaps = any(part.swaps_lists for rulebook in rulebooks for part in (rulebook, *rulebook.baskets.values()))
        return date.min if swaps else date.max

    def fields_that_change_shares(self) -> list[str]:
        rulebooks = [Family(one).rulebook() for one in Index.objects.filter(parent=None, status=Index.Status.LIVE)]
        parts = (part for rulebook in rulebooks for part in (rulebook, *rulebook.baskets.values()))
        return sorted(
            {name for part in parts if part.maintenance.share_changes is not None for name in size_fields(part)}
        )

    def reading_shared_lists(self) -> list[str]:
        indices = Index.objects.filter(parent=None).exclude(status=Index.Status.TERMINATED)
        with_their_own = ListedMember.objects.standing().values("index")
        rulebooks = {one.slug: Family(one).rulebook() for one in indices.exclude(slug__in=with_their_own)}
        return [
            slug
            for slug, rulebook in rulebooks.items()
            if any(part.selection.source == "members" for part in (rulebook, *rulebook.baskets.values()))
        ]

    def fx_sources(self) -> list[str]:
        drafts = Index.objects.filter(status=Index.Status.DRAFT, draft_text__contains="fx_source")
        amendments = Amendment.proposals().filter(state__in=IN_PROGRESS, current__text__contains="fx_source")
        texts = {
            *drafts.values_list("draft_text", flat=True),
            *RulebookVersion.objects.filter(text__contains="fx_source").values_list("text", flat=True),
            *(Amendment.of(one).rulebook for one in amendments),
        }
        return sorted({source for text in texts if (source := parse_rulebook(text).calculation.fx_source)})

    def held(self) -> set[str]:
        live = Index.objects.filter(status=Index.Status.LIVE)
        return {code for codes in live.values_list("held", flat=True) for code in codes}
