"""The tables that the pages and the PDF share."""

from indexadmin.core.tables import Column, Table
from indexadmin.indices.models import Index
from indexadmin.publication.rules.calendar import Planned
from indexadmin.publication.rules.consultations import consultations_of
from indexadmin.publication.rules.versions import Version


def versions_table(versions: list[Version], *, with_decisions: bool = False) -> Table:
    columns = [
        Column("Version", "number", link=lambda one: f"?version={one.number}", link_text="Read it"),
        Column("In force from", "effective_on", "date"),
        Column("Status", "status", "status"),
        Column("Decision", "proposal.title", "prose", link="proposal.get_absolute_url")
        if with_decisions
        else Column("Notice", "notice.title", "prose", link="notice.get_absolute_url"),
    ]
    return Table("Versions", columns, versions[::-1])


def calendar_table(reviews: list[Planned], warning: str) -> Table:
    def basket(one: Planned) -> str:
        return one.part.name.removeprefix(f"{one.part.root.name}: ") if one.part.part else "The index"

    columns = [
        Column("Review", lambda one: one.review.name[:1].upper() + one.review.name[1:], "name"),
        *[Column("Of", basket, "name")] * (len({one.part.pk for one in reviews}) > 1),
        *(Column(day.capitalize(), f"review.{day}", "date") for day in ("selection", "fixing", "effective")),
        Column("Remark", "remark", "prose", link="notice.get_absolute_url"),
    ]
    note = "A change takes effect after the close of its effective day. Its notice gives the final day."
    return Table("Review calendar", columns, reviews, "No review is scheduled.", note=f"{note} {warning}".strip())


def consultations_table(index: Index) -> Table:
    columns = [
        Column("Subject", "subject", "prose", link="notice.get_absolute_url"),
        Column("Opened", "opened_on", "date"),
        Column("Responses until", "until", "date"),
        Column("Responses", "responses", "count"),
        Column("Outcome", "outcome", "status", link="outcome_notice.get_absolute_url", link_text="Notice"),
        Column("Takes effect", "effective_on", "date"),
    ]
    note = "Responses go to the committee. Who responded, and what they said, is not published."
    return Table("Consultations", columns, consultations_of(index), "There has been none.", note=note)
