from typing import Any

from django import forms

from calculations.tables import ACTION_TYPES, COLUMNS
from indexadmin.core.access import CALCULATORS
from indexadmin.core.operations import DayField, Operation
from indexadmin.core.refusals import RefusalError
from indexadmin.core.searches import SearchedField
from indexadmin.core.tables import Column, Table
from indexadmin.desk.action_table import action_table, warning_table
from indexadmin.indices.models import Index
from indexadmin.market import folders, uploads
from indexadmin.market.fields import CurrencyField
from indexadmin.market.models import SavedMapping, Upload
from indexadmin.market.replacements import Replacing
from indexadmin.market.wording import type_name
from indexadmin.signatures.kinds import lines_of

_LEFT_OUT = "(leave out)"

# Columns that are no part of a table, but change how it is read.
_ALSO_MAPPED = {"prices": ("currency", "dividend", "split"), "fx": ("pair", "units"), "actions": ("status",)}
# The tables for which an answer can matter, where those are not all.
_MATTERS_TO = {
    "quote": ("fx",),
    "currency": ("securities", "prices", "rates", "actions"),
    "exchange": ("securities",),
    "country": ("securities",),
    "type": ("actions",),
    "ratio_order": ("prices", "actions"),
    "percent": ("rates", "series", "members", "holdings", "countries", "rounds"),
    "timezone": ("prices", "fx", "actions", "series", "history"),
    "wide": ("prices", "members", "series"),
    "unknown": ("prices", "actions", "research", "members", "holdings"),
}
# In a data folder, reading.toml gives these for the file that needs them.
_OF_ONE_FILE = dict.fromkeys(("security", "date", "sheet", "table"), ())


class ReadingFields(forms.Form):
    """Answers to what a file can leave open."""

    date_order = forms.ChoiceField(
        label="Date order", required=False, choices=[("", "Detect it"), ("dmy", "Day first"), ("mdy", "Month first")]
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[("", "Detect it"), (".", "Point: 1,234.5"), (",", "Comma: 1.234,5")],
    )
    security = forms.CharField(
        required=False, max_length=200, help_text="Or the series or variant, of a file with no such column."
    )
    date = DayField(required=False, help_text="Of a file with no dates.")
    base = CurrencyField(label="Base currency", required=False, help_text="Of a table with a column for each currency.")
    quote = CurrencyField(label="Quote currency", required=False, help_text="Of rates that are all in one currency.")
    currency = CurrencyField(required=False, help_text="Of amounts, closes or interest rates that name none.")
    exchange = forms.CharField(required=False, max_length=4, help_text="The MIC of securities that name none.")
    country = forms.CharField(required=False, max_length=2, help_text="The code for securities that name none.")
    type = forms.ChoiceField(
        label="Type of action",
        required=False,
        choices=[("", "Detect it"), *((name, type_name(name).capitalize()) for name in ACTION_TYPES)],
    )
    ratio_order = forms.ChoiceField(
        label="Ratio order",
        required=False,
        choices=[
            ("", "Detect it"),
            ("new:old", "2:1 is two new for one old"),
            ("old:new", "1:2 is two new for one old"),
        ],
    )
    unknown = forms.ChoiceField(
        label="Unknown securities",
        required=False,
        choices=[("", "Leave out a whole market's"), ("leave-out", "Leave them out"), ("refuse", "Refuse the file")],
    )
    timezone = forms.CharField(
        label="Time zone", required=False, max_length=60, help_text="The exchange's, for times in UTC: Asia/Tokyo."
    )
    encoding = forms.CharField(required=False, max_length=40, help_text="Such as cp1252.")
    sheet = forms.CharField(required=False, max_length=100, help_text="Or the file in a zip archive.")
    table = forms.IntegerField(
        required=False, min_value=1, max_value=200, help_text="Its number, where a file has several."
    )
    percent = forms.BooleanField(label="The figures are percentages", required=False)
    wide = forms.BooleanField(label="Each column is a security", required=False)

    @staticmethod
    def options(fields: dict[str, Any]) -> dict[str, Any]:
        given = {name: fields[name] for name in ReadingFields.base_fields if fields.get(name)}
        return {name: value if isinstance(value, int) else str(value) for name, value in given.items()}


class UploadFile(ReadingFields, Operation[None]):
    url_name = "upload-file"
    route = "uploads/new/"
    allowed = CALCULATORS
    section = "imports"
    title = "Upload a file"
    button = "Check it"
    template = "desk/upload_form.html"
    intro = "CSV, Excel or Parquet, plain or in a zip or gzip file; or a whole data folder as one zip. "
    intro += "Nothing is stored until you have seen the preview."

    file = forms.FileField()
    kind = forms.ChoiceField(
        label="It holds",
        choices=[
            (
                kind,
                {
                    Upload.FOLDER: "A whole data folder, as one zip",
                    "fx": "FX rates",
                    "rates": "Interest rates",
                    "actions": "Corporate actions",
                    "history": "History: a former calculator's levels",
                    "holdings": "Holdings at a takeover",
                }.get(kind, kind.capitalize()),
            )
            for kind in (*COLUMNS, Upload.FOLDER)
        ],
        initial="prices",
    )
    mapping = forms.ModelChoiceField(
        SavedMapping.objects.order_by("name"), label="Saved mapping", required=False, to_field_name="name"
    )
    index = SearchedField(
        Index.objects.filter(parent=None).order_by("name"),
        required=False,
        help_text="Only for members, a history or holdings: the index whose they are.",
    )
    field_order = ["file", "kind", "mapping", "index"]

    def perform(self, **fields: Any) -> Any:
        file = fields["file"]
        mapping = fields["mapping"]
        if mapping and mapping.kind != fields["kind"]:
            raise RefusalError(f"The mapping {mapping.name} is for {mapping.kind}.")
        options = (mapping.options if mapping else {}) | self.options(fields)
        upload = uploads.receive(
            self.actor, file, file.name, fields["kind"], options, fields["index"].slug if fields["index"] else ""
        )
        self.upload = upload
        return uploads.start_preview(self.actor, upload, options)

    def reply(self, result: Any) -> dict[str, Any]:
        return super().reply(result) | {"upload": self.upload.pk}


class UploadOperation(Operation[Upload]):
    allowed = CALCULATORS
    section = "imports"
    model = Upload


class CorrectReading(ReadingFields, UploadOperation):
    url_name = "correct-reading"
    route = "uploads/<int:pk>/reading/"
    title = "Correct how it is read"
    button = "Check it again"
    intro = "Columns are mapped by fields named `column_` and the clean column's name."
    check = staticmethod(uploads.check_is_open)

    save_as = forms.SlugField(
        label="Save this mapping as",
        required=False,
        max_length=50,
        help_text="Files in the watched folder whose names start so are read this way.",
    )

    def prepare(self) -> None:
        upload = self.subject
        self.initial |= upload.options
        preview = upload.previewed
        found = preview.mapping
        chosen = upload.options.get("mapping", {})
        headers = [(header, header) for header in preview.headers]
        for name, kinds in (_MATTERS_TO | (_OF_ONE_FILE if upload.kind == Upload.FOLDER else {})).items():
            if upload.kind not in kinds and name not in upload.options:
                del self.fields[name]
        if upload.kind == "series":
            self.fields["security"].label = "Series"
            self.fields["security"].help_text = "Its name, for a file with no such column."
        for column in (*COLUMNS[upload.kind], *_ALSO_MAPPED.get(upload.kind, ())) if headers else ():
            automatic = f"Found: {found[column]}" if found.get(column) and column not in chosen else "Detect it"
            choices = [("", automatic), *headers, (_LEFT_OUT, "Leave out")]
            self.fields[f"column_{column}"] = forms.ChoiceField(
                label=f"Column for {column.replace('_', ' ')}", choices=choices, required=False
            )
            self.initial[f"column_{column}"] = (chosen[column] or _LEFT_OUT) if column in chosen else ""
        self.order_fields([name for name in self.fields if name.startswith("column_")])

    def perform(self, **fields: Any) -> Any:
        chosen = {
            name.removeprefix("column_"): value
            for name, value in fields.items()
            if name.startswith("column_") and value
        }
        mapping = (
            {"mapping": {column: "" if header == _LEFT_OUT else header for column, header in chosen.items()}}
            if chosen
            else {}
        )
        return uploads.start_preview(self.actor, self.subject, self.options(fields) | mapping, fields["save_as"])


class ImportUpload(UploadOperation):
    url_name = "import-upload"
    route = "uploads/<int:pk>/import/"
    title = "Import"
    check = staticmethod(uploads.check_may_import)
    service = staticmethod(uploads.start_import)

    def awaits_second_person(self) -> bool:
        return bool(self.subject.previewed.waiting)


class SignFolder(UploadOperation):
    url_name = "sign-folder"
    route = "uploads/<int:pk>/signature/"
    title = "Sign all that waits"
    intro = "Of a data folder: every change that awaits a second person. Decline any that is wrong first."
    done = "Signed."
    template = "desk/sign_folder.html"
    check = staticmethod(folders.check_may_sign)
    service = staticmethod(folders.sign)

    def context(self) -> dict[str, Any]:
        rows = folders.awaiting(self.subject).filter(kind=Replacing.kind).order_by("pk")
        lines = [(one, line) for one in rows for line in lines_of(one)]
        columns = [
            Column("Request", lambda pair: pair[0].title, "name", link=lambda pair: pair[0].get_absolute_url()),
            Column("What", lambda pair: pair[1].what, "name"),
            Column("Now", lambda pair: pair[1].before, "prose"),
            Column("Once signed", lambda pair: pair[1].after, "prose"),
        ]
        note = "A request's own page has all its rows, and its effect on each index."
        actions = folders.awaiting_actions(self.subject).order_by("ex_date", "pk")
        warned = self.subject.previewed.warnings
        return {
            "warnings": warning_table(warned) if warned else None,
            "rows": Table("Rows", columns, lines, per_page=50, note=note) if lines else None,
            "actions": action_table("Corporate actions", actions, "") if actions.exists() else None,
        }


OPERATIONS = (UploadFile, CorrectReading, ImportUpload, SignFolder)
