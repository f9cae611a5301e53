from django.http import Http404
from django.http.response import HttpResponseBase
from django.urls import reverse

from indexadmin.core.access import CALCULATORS, STAFF, Request, allow, has_role
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.omissions import omissions
from indexadmin.indices.models import Index, ParallelRun
from indexadmin.indices.parallel import runs, sharing
from indexadmin.indices.parallel.record import Record
from indexadmin.indices.parallel.showing import levels_table, record_context
from indexadmin.indices.reading.views.common import frame, staff_index
from indexadmin.indices.running.parallel_runs import SetParallelRun

_UPLOADS = {"Upload their levels": "history", "Upload their constituents": "holdings"}


@allow(STAFF)
def parallel_run(request: Request, slug: str) -> HttpResponseBase:
    index = staff_index(request, slug)
    if index.parent_id:
        raise Http404
    family, results = Family(index), index.parallel_results.order_by("-pk")
    latest, underway = results.first(), runs.underway(index)
    buttons = offers(request.user, index, SetParallelRun)
    if has_role(request.user, CALCULATORS) and index.status != Index.Status.TERMINATED:
        buttons[:0] = [
            (label, f"{reverse('upload-file')}?kind={kind}&index={slug}") for label, kind in _UPLOADS.items()
        ]
    context = frame(request, index, family, "parallel-run") | record_context(latest)
    context |= {
        "offers": buttons,
        "shared": sharing.caution(family),
        "is_due": underway and underway.is_due,
        "is_stopped": ParallelRun.of(index).mode == ParallelRun.Mode.OFF,
    }
    if latest:
        if (record := Record.of(latest)).levels:
            context["levels"] = levels_table(record)
        if record.levels and index.status == Index.Status.DRAFT:
            context["omissions"] = omissions(family, family.rulebook(), record.levels[-1].date)
        columns = [
            Column("Calculated", "at", "time"),
            Column("Our side", lambda one: "In the shadow" if one.in_shadow else "As published", minor=True),
            Column("Batch", "batch", "count", minor=True),
            Column("Result", "summary", "prose"),
        ]
        context["results"] = Table("Each result", columns, results.defer("text"), per_page=10)
    return page(request, "indices/parallel_run.html", context)
