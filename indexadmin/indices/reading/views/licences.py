from django.http.response import HttpResponseBase

from indexadmin.core.access import ADMINISTRATORS, AUDITORS, Request, allow, has_role
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.indices.models import Licence
from indexadmin.indices.running.licences import EndLicence, GrantLicence


@allow(ADMINISTRATORS | AUDITORS)
def licences(request: Request) -> HttpResponseBase:
    columns = [
        Column("Licensee", "licensee"),
        Column("Index", "index"),
        Column("Granted", "granted_at", "time"),
        Column("Ended", "ended_at", "time"),
    ]
    if has_role(request.user, ADMINISTRATORS):
        columns.append(Column("Action", lambda one: "" if one.ended_at else "End it", link=EndLicence.address))
    table = Table(
        "Licences",
        columns,
        Licence.objects.select_related("index", "licensee").order_by("-pk"),
        "No licence has been granted.",
        100,
    )
    return list_page(request, "Licences", "licences", offers=offers(request.user, None, GrantLicence), licences=table)
