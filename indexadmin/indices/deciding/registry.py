"""Every kind of decision."""

from importlib import import_module

from indexadmin.indices.deciding.kind import IndexKind

_PACKAGES = (
    "rebalance",
    "treatment",
    "fast_track",
    "correction",
    "disruption",
    "launch",
    "classification",
    "amendment",
    "methodology_review",
    "termination",
)
KINDS: list[IndexKind] = [import_module(f"{__package__}.{name}").KIND for name in _PACKAGES]
OPERATIONS = tuple(dict.fromkeys(operation for kind in KINDS for operation in kind.operations))
