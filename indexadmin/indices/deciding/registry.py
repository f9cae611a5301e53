"""Every kind of decision, put together from the files of its package."""

import inspect
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from indexadmin.core.operations import Operation
from indexadmin.governance.kinds import Content, summary_page
from indexadmin.indices.deciding.kind import IndexKind
from indexadmin.indices.deciding.operations import IndexOperation, PutAgain, Reschedule

_PACKAGES = (
    "rebalance",
    "composition_change",
    "treatment",
    "correction",
    "disruption",
    "remedy",
    "launch",
    "classification",
    "nomination",
    "supply",
    "amendment",
    "methodology_review",
    "statement",
    "termination",
    "notice",
    "rescission",
)
# By file. Besides these, `content` has one `Content`, and `operations` the forms that have a route.
_PARTS = {
    "drafting": (
        "called_for",
        "inputs_mark",
        "redrafted",
        "keep_current",
        "rescheduled",
        "again",
        "superseded",
        "reversal",
        "silence",
    ),
    "effect": ("moment", "result", "apply", "lapse", "journal"),
    "showing": ("label", "page", "consequences", "notices", "findings", "judgements"),
}


def _classes_of(module: str) -> list[type]:
    return [one for one in vars(import_module(module)).values() if isinstance(one, type) and one.__module__ == module]


def _parts_of(module: str, names: tuple[str, ...]) -> dict[str, Any]:
    found = vars(import_module(module))
    # An optional part under a mistyped name would silently get its default.
    for name in set(names) - found.keys():
        if near := get_close_matches(name, [one for one in found if one[0].islower()], 1, 0.9):
            raise ImproperlyConfigured(f"{module} has {near[0]}, which looks like a mistyped {name}.")
    return {name: found[name] for name in names if name in found}


def kind_in(package: str) -> IndexKind:
    parts: dict[str, Any] = {}
    for file, names in _PARTS.items():
        parts |= _parts_of(f"{package}.{file}", names)
    contents = [one for one in _classes_of(f"{package}.content") if issubclass(one, Content)]
    if len(contents) != 1:
        raise ImproperlyConfigured(f"{package}.content must have one Content.")
    if ("inputs_mark" in parts) != ("redrafted" in parts):
        raise ImproperlyConfigured(f"{package} needs both inputs_mark and redrafted, or neither.")
    if parts.get("page", summary_page) is not summary_page:
        template = Path(inspect.getfile(parts["page"])).with_name("page.html")
        if not template.exists():
            raise ImproperlyConfigured(f"{package} lacks page.html.")
        parts["template"] = f"{template.parent.name}/{template.name}"
    forms = [one for one in _classes_of(f"{package}.operations") if hasattr(one, "route")]
    shared = {"rescheduled": Reschedule, "again": PutAgain}
    parts["operations"] = (*forms, *(form for part, form in shared.items() if part in parts))
    try:
        return IndexKind(content=contents[0], **parts)
    except TypeError as error:
        raise ImproperlyConfigured(f"{package} lacks a part: {error}") from error


KINDS = [kind_in(f"{__package__}.{name}") for name in _PACKAGES]
OPERATIONS = tuple(dict.fromkeys(operation for kind in KINDS for operation in kind.operations))


def offered_on(tab: str) -> list[type[Operation[Any]]]:
    return [one for one in OPERATIONS if issubclass(one, IndexOperation) and tab in one.tabs]
