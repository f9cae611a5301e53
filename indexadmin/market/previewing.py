"""Working out an upload's preview, of one file or of a whole data folder."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from datetime import date
from itertools import zip_longest

from calculations.checks import Finding
from calculations.errors import InputError
from calculations.figures import listed
from calculations.tables import Table, zipped
from calculations.tables.findings import listing
from calculations.tables.reader import headers_of
from indexadmin.core.transactions import rehearsal
from indexadmin.market import action_imports, folders, fx_sources, imports, replacements, scrutiny, sources
from indexadmin.market.cautions import warnings_of
from indexadmin.market.comparison import as_stored
from indexadmin.market.findings import Shown, shown
from indexadmin.market.models import Security, Upload
from indexadmin.market.previews import Chart, Counts, Part, Preview

_SAMPLE_ROWS = 8
_MOST_SHOWN = 200

Charted = list[tuple[Finding, Chart | None]]


def _content(upload: Upload) -> bytes:
    with sources.open_source(upload.sha256) as file:
        return file.read()


def read(upload: Upload) -> Table:
    return imports.read_checked(upload.name, _content(upload), upload.kind, imports.options_from_json(upload.options))


def preview_of(upload: Upload) -> Preview:
    headers: tuple[str, ...] = ()
    try:
        if upload.kind == Upload.FOLDER:
            return _of_folder(upload)
        options = imports.options_from_json(upload.options)
        headers = tuple(headers_of(upload.name, _content(upload), upload.kind, options))
        table = read(upload)
        own = _of_table(table, upload)
        warnings = (*_of_other_tables(upload), *own.warnings)
        return _with_findings(replace(own, headers=headers, warnings=warnings), _charted([table]))
    except InputError as error:
        return Preview(headers, error.total, tuple(error.problems))


def _of_other_tables(upload: Upload) -> list[str]:
    with sources.open_source(upload.sha256) as file:
        others = [kind for kind in zipped.tables_in(file) if kind != upload.kind]
    advice = "To import them all, send it as a data folder."
    return [f"Only its {upload.kind} are read, though the zip also holds {listed(others)}. {advice}"] if others else []


def _of_table(table: Table, upload: Upload) -> Preview:
    counts = imports.comparison_of(table, upload.index)
    sample = table.frame.head(_SAMPLE_ROWS)
    sample = sample.select(column.name for column in sample if column.null_count() < len(sample))
    actions = table if table.kind == "actions" else table.actions
    doubts = [*table.doubts, *(table.actions.doubts if table.actions else ())]
    notes = [*table.notes, *(table.actions.notes if table.actions else ())]
    warnings = [doubt.message for doubt in doubts if doubt.suspect]
    notes += fx_sources.notes(as_stored(table)) if table.kind == "fx" else []
    slight = [doubt.message for doubt in doubts if not doubt.suspect and doubt.security]
    notes += slight[:_MOST_SHOWN] + [f"And {len(slight) - _MOST_SHOWN:,} more notes."] * (len(slight) > _MOST_SHOWN)
    warnings += (
        [f"Row {one.row}: {one.cause}." for one in imports.currency_mends(table)] if table.kind == "securities" else []
    )
    by_hand = upload.uploaded_by is not None
    waiting = 0 if table.kind == "actions" else len(replacements.split(table.kind, counts, upload.index, by_hand)[1])
    if actions:
        matched = action_imports.compare(actions)
        waiting += len(matched.versions)
        warnings += warnings_of([(one, old.pk if old else None) for one, old in matched.versions])
        if actions.in_prices:
            notes.append(f"Its splits and dividends: {matched.counts}.")
    return Preview(
        counts=Counts(counts.new, counts.changed, counts.unchanged),
        changes=tuple(counts.examples),
        mapping=dict(table.mapping),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(warnings),
        sample=tuple(
            {name: "" if value is None else str(value) for name, value in row.items()} for row in sample.to_dicts()
        ),
        columns=tuple(sample.columns),
        waiting=waiting,
    )


def _charted(tables: Sequence[Table]) -> Charted:
    """The charts are drawn while the files' rows are at hand."""
    findings = sorted(scrutiny.findings_of(tables), key=lambda one: not one.suspect)
    given = {table.kind: as_stored(table) for table in tables if findings and table.kind != "actions"}
    charts = [one.chart for one in shown(findings[:_MOST_SHOWN], given=given)]
    return list(zip_longest(findings, charts))


def _with_findings(preview: Preview, charted: Charted) -> Preview:
    """Programs read the warnings alone; the page shows the findings among them with their charts."""
    warnings = [*preview.warnings, *(one.message for one, _ in charted if one.suspect)]
    first = sorted(charted, key=lambda pair: not pair[0].suspect)[:_MOST_SHOWN]
    findings, charts = tuple(one for one, _ in first), tuple(chart for _, chart in first)
    return replace(preview, warnings=tuple(warnings), findings=findings, charts=charts)


def _of_folder(upload: Upload) -> Preview:
    """Each table rests on those before it, so the import is made in full, and rolled back."""
    files: list[tuple[Part, Preview]] = []
    charted: Charted = []
    with rehearsal(), folders.opened(upload) as folder:
        for stage in folder.stages():
            charted += _charted(stage)
            for table in map(imports.with_checked_actions, stage):
                own = _of_table(table, upload)
                assert own.counts
                path = folder.unpacked.paths[table.name]
                files.append((Part(path, table.kind, own.counts, own.waiting, *_period(table), own.mapping), own))
                folder.store(upload.uploaded_by, table)

    def told(what: str) -> tuple[str, ...]:
        named = ((part.file.rpartition("/")[2].lower(), line) for part, own in files for line in getattr(own, what))
        return tuple(dict.fromkeys(line if line.startswith(name) else f"{name}: {line}" for name, line in named))

    parts, others = tuple(part for part, _ in files), folder.unpacked.left_out
    left_out = [f"Left out, as no table has such a name: {listing(others, _MOST_SHOWN)}."] * bool(others)
    whole = Preview(
        counts=Counts(*map(sum, zip(*(astuple(part.counts) for part in parts), strict=True))),
        changes=told("changes"),
        notes=told("notes"),
        warnings=(*left_out, *told("warnings")),
        waiting=sum(part.waiting for part in parts),
        parts=parts,
    )
    return _with_findings(whole, charted)


def _period(table: Table) -> tuple[date | None, date | None]:
    dated = [table.frame[name].drop_nulls().unique().sort() for name in ("date", "ex_date") if name in table.frame]
    return (dated[0][0], dated[0][-1]) if dated and len(dated[0]) else (None, None)


def findings_shown(preview: Preview) -> list[Shown]:
    named = Security.named(one.subject for one in preview.findings if one.is_of_a_security)
    return [
        Shown(one, named.get(one.subject) if one.is_of_a_security else None, chart)
        for one, chart in zip(preview.findings, preview.charts, strict=True)
    ]
