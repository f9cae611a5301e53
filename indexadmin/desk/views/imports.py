import re
from operator import itemgetter
from typing import Any

from django import forms
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from calculations.archive.inputs import STORED
from calculations.tables import COLUMNS
from indexadmin.core.access import DESK, STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.formats import shown
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.action_table import action_table, warning_table
from indexadmin.desk.operations import imports as operations
from indexadmin.desk.operations.actions import ConfirmUploadedActions
from indexadmin.desk.operations.retractions import RetractImport
from indexadmin.indices.deciding.confidence import note_lists
from indexadmin.market import previewing, retractions, sources
from indexadmin.market.models import Batch, Upload
from indexadmin.market.outcomes import outcome_of
from indexadmin.market.previews import Part
from indexadmin.market.store import MODELS
from indexadmin.signatures.models import ChangeRequest
from indexadmin.signatures.views import request_table

_FEW_WARNINGS = 10
_FIELDS = {
    name.replace("_", "-"): f"“{field.label or name.capitalize()}” below"
    for name, field in operations.ReadingFields.base_fields.items()
} | {"series": "“Series” below"}


class BatchFilters(Filters):
    lookups = {"q": "source__icontains", "kind": "kind"}

    q = forms.CharField(label="Source")
    kind = forms.ChoiceField(label="Table", choices=[(kind, kind) for kind in STORED])


@allow(DESK)
def imports(request: Request) -> HttpResponseBase:
    filters = BatchFilters(request.GET)
    batches = [
        Column("Batch", "number", link="get_absolute_url"),
        Column("Table", "kind"),
        Column("Source", "source", "prose"),
        Column("Rows", "rows", "count"),
        Column("From", "earliest", "date", minor=True),
        Column("Stored", "stored_at", "time", minor=True),
        Column("By", lambda one: one.stored_by or "The server", minor=True),
    ]
    files = [
        Column("File", "name", "prose", link="get_absolute_url"),
        Column("Table", "kind"),
        Column("Arrived", "uploaded_at", "time", minor=True),
        Column("From", lambda one: one.uploaded_by or "The watched folder", minor=True),
        Column("Status", "status", "status"),
    ]
    if buttons := offers(request.user, None, operations.UploadFile):
        buttons.append(("Upload a data folder", reverse("upload-file", query={"kind": Upload.FOLDER})))
    return list_page(
        request,
        "Imports",
        "imports",
        filters=filters,
        offers=buttons,
        uploads=Table(
            "Files",
            files,
            Upload.objects.filter(folder=None).select_related("uploaded_by").order_by("-pk"),
            "No file has been uploaded.",
            8,
        ),
        batches=Table(
            "Batches",
            batches,
            filters.apply(Batch.objects.select_related("stored_by").order_by("-number")),
            "Nothing is stored yet. Upload a data folder, or securities first.",
            40,
        ),
    )


def _for_the_page(text: str) -> str:
    """The reader's messages name command-line flags; here the same answers are fields of the form below."""
    text = re.sub(r"give (--[a-z-]+) \S+ or \1 \S+", r"choose the \1", text)
    text = re.sub(r"--map COLUMN=HEADER", "the fields below", text)
    text = re.sub(r"(?:give )?--map (\w+)=(?=\s|$)", r"choose Leave out under “Column for \1” below", text)
    text = re.sub(r"--map (\w+)=(?:HEADER|'[^']*')", lambda map: f"“Column for {map[1].replace('_', ' ')}” below", text)
    text = re.sub(r"(?:give )?--unknown leave-out", "leave it out under --unknown", text)
    text = re.sub(r"give --ratio-order new:old or old:new", "choose the --ratio-order", text)
    text = re.sub(r"give (--percent|--wide)", r"tick \1", text)
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: _FIELDS.get(flag[1], flag[0]), text)


def _for_a_folder(text: str) -> str:
    """Its form answers only what can hold for all its files."""
    flag = r"(?<!\S)--([a-z-]+)"
    if set(re.findall(flag, text)) <= {"date-order", "decimal", "encoding", "base"}:
        return _for_the_page(text)
    return re.sub(flag, r"reading.toml's \1", text)


def _columns_of(part: Part) -> str:
    found = [(name, part.mapping.get(name)) for name in dict.fromkeys([*COLUMNS[part.kind], *part.mapping])]
    return ", ".join(name if header == name else f"{name} ← {header}" for name, header in found if header)


def _parts_table(folder: Upload) -> Table:
    if folder.outcome:
        done = [
            Column("File", "name", "name", link="get_absolute_url"),
            Column("Table", "kind", minor=True),
            Column("Outcome", outcome_of, "prose"),
        ]
        return Table("Its files", done, folder.files.order_by("pk"))
    columns = [
        Column("File", "file", "name"),
        Column("Table", "kind", minor=True),
        Column("From", "first", "date", minor=True),
        Column("To", "last", "date", minor=True),
        Column("New", "counts.new", "count"),
        Column("Changed", "counts.changed", "count"),
        Column("Unchanged", "counts.unchanged", "count", minor=True),
        Column("To be signed", "waiting", "count"),
        Column("Columns", _columns_of, "prose", minor=True),
    ]
    return Table("Its tables, in the order in which they are stored", columns, folder.previewed.parts)


@allow(DESK)
def upload(request: Request, pk: int) -> HttpResponseBase:
    me = request.user
    found = get_object_or_404(Upload, pk=pk)
    note_lists(me, found.batches)
    preview = found.previewed
    is_folder = found.kind == Upload.FOLDER
    worded = _for_a_folder if is_folder else _for_the_page
    problems = [
        *[Column("File", "file", "name")] * is_folder,
        Column("Row", "row"),
        Column("Column", "column"),
        Column("Problem", lambda one: worded(one.cause), "prose"),
    ]
    mapping = preview.mapping
    sample = [
        Column(name + (f" ← {mapping[name]}" if mapping.get(name, name) != name else ""), itemgetter(name))
        for name in preview.columns
    ]
    awaiting = found.versions.filter(state="awaiting").order_by("ex_date", "pk")
    requests = ChangeRequest.objects.filter(key=found.key)
    findings = previewing.findings_shown(preview)
    charted = {one.finding.message for one in findings}
    warned = [worded(warning) for warning in preview.warnings if warning not in charted]
    context: dict[str, Any] = {
        "title": found.name,
        "section": "imports",
        "upload": found,
        "outcome": outcome_of(found),
        "parts": _parts_table(found) if is_folder and not preview.bad else None,
        "requests": request_table("Its rows that need a second person", requests) if requests else None,
        "preview": preview,
        "notes": [worded(note) for note in preview.notes],
        "warnings": warning_table(warned) if len(warned) > _FEW_WARNINGS else None,
        "warned": warned,
        "checked": {
            "open": [one for one in findings if one.finding.suspect],
            "others": [one for one in findings if not one.finding.suspect],
            "advice": "Correct the file, unless you know it to be right. Levels are checked again when due.",
        },
        "offers": [
            *offers(me, found, ConfirmUploadedActions, operations.SignFolder),
            ("Download the file", reverse("upload-source", args=[pk])),
        ],
        "problems": Table("Problems", problems, preview.problems, per_page=50) if preview.bad else None,
        "sample": Table("The first rows, as they are read", sample, preview.sample) if sample else None,
        "awaiting": action_table("Its actions that await confirmation", awaiting, "") if awaiting else None,
    }
    for name, operation in (("reading", operations.CorrectReading), ("at_once", operations.ImportUpload)):
        context[name] = operation.bound(me, found) if operation.refusal(me, found) is None else None
    return page(request, "desk/upload.html", context)


@allow(DESK)
def upload_source(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Upload, pk=pk)
    note_lists(request.user, found.batches)
    return download(sources.open_source(found.sha256), found.name)


def readable_batches(request: Request) -> Any:
    """A list of members may name a coming composition, so members don't get those."""
    return Batch.objects.all() if DESK.intersection(request.user.roles) else Batch.objects.exclude(kind="members")


class RowFilters(Filters):
    lookups = {"row": "row", "security": "security"}

    row = forms.IntegerField(label="Row of the file", min_value=0, max_value=2**31 - 1)
    security = forms.CharField(label="Security's id")


@allow(STAFF)
def batch(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(readable_batches(request), pk=pk)
    note_lists(request.user, Batch.objects.filter(pk=pk))
    facts = {
        "Table": found.kind,
        "Source": found.source,
        "Rows": f"{found.rows:,}",
        "Stored": shown(found.stored_at, "time"),
    }
    facts |= {"By": found.stored_by or "The server", "SHA-256 of the file": found.sha256}
    stored = STORED[found.kind]
    filters = RowFilters(request.GET)
    if "security" not in stored.columns:
        del filters.fields["security"]
    columns = [
        Column("row", "row"),
        *(Column(name, name, "figure" if stored.schema[name].is_float() else "text") for name in stored.columns),
    ]
    rows = (
        filters.apply(MODELS[found.kind]._default_manager.filter(batch=pk))
        .order_by(*stored.keys)
        .values("row", *stored.columns)
    )
    buttons = offers(request.user, found, RetractImport)
    buttons += [("Download the source file", reverse("batch-source", args=[pk]))] if found.sha256 else []
    if retracted := retractions.retraction_of(found):
        facts["Retracted"] = f"{shown(retracted.at, 'time')}: {retracted.details['reason']}"
    table = Table("Its rows", columns, rows, "No stored row matches.", 50)
    return list_page(
        request, f"Batch {pk}", "imports", facts=facts, prose=found.reason, offers=buttons, filters=filters, rows=table
    )


@allow(STAFF)
def batch_source(request: Request, pk: int) -> HttpResponseBase:
    """The file as it arrived."""
    found = get_object_or_404(readable_batches(request).exclude(sha256=""), pk=pk)
    note_lists(request.user, Batch.objects.filter(pk=pk))
    return download(sources.open_source(found.sha256), found.source)
