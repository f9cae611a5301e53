from django.urls import include, path, register_converter
from drf_spectacular.views import SpectacularAPIView

from indexadmin.accounts import api as accounts_api
from indexadmin.accounts import operations as accounts
from indexadmin.core import views
from indexadmin.core.access import SIGNED_IN, HasStatedRole
from indexadmin.core.api import jobs, writes
from indexadmin.core.operations import page_route
from indexadmin.core.pages import DayConverter
from indexadmin.desk import api as desk_api
from indexadmin.desk.operations import actions, calendars, imports, overrides, reference, retractions, share_counts
from indexadmin.governance import api as governance_api
from indexadmin.governance.operations import committees, proposals
from indexadmin.indices.deciding import registry as deciding
from indexadmin.indices.reading import api as indices_api
from indexadmin.indices.running import licences
from indexadmin.indices.running import operations as running
from indexadmin.oversight import api as oversight_api
from indexadmin.oversight import founding
from indexadmin.oversight import operations as oversight
from indexadmin.oversight.iosco import views as iosco
from indexadmin.publication import api as publication_api
from indexadmin.publication.pushing import operations as pushing
from indexadmin.publication.rules import api as rules_api
from indexadmin.publication.statements import api as statements_api
from indexadmin.signatures import api as signatures_api
from indexadmin.signatures import operations as signatures

register_converter(DayConverter, "day")

OPERATIONS = [
    operation
    for module in (
        *(accounts, committees, proposals, deciding, running, licences),
        *(actions, share_counts, overrides, imports, reference, calendars, retractions),
        *(oversight, founding, signatures),
        pushing,
    )
    for operation in module.OPERATIONS
]
_READS = {
    route: view
    for module in (
        accounts_api,
        governance_api,
        indices_api,
        desk_api,
        publication_api,
        rules_api,
        statements_api,
        oversight_api,
        iosco,
        signatures_api,
        jobs,
    )
    for route, view in module.READS.items()
}


class Schema(SpectacularAPIView):
    roles = SIGNED_IN
    permission_classes = [HasStatedRole]


urlpatterns = [
    path("api/v1/schema/", Schema.as_view(), name="api-schema"),
    path("api/v1/docs/", views.api_docs, name="api-docs"),
    path("api/v1/", include(writes.routes(_READS, OPERATIONS))),
    *map(page_route, OPERATIONS),
    path("jobs/<int:pk>/", views.job, name="job"),
    *(
        path("", include(f"indexadmin.{app}.urls"))
        for app in ("accounts", "governance", "indices", "desk", "publication", "oversight", "signatures")
    ),
]
handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler429 = views.too_many_tries
handler500 = views.server_error
