"""The kinds of proposal. Each says how it is summed up and shown, and when new data makes it stale."""

from indexadmin.indices.kinds import compositions, measures, rules

__all__ = ["compositions", "measures", "rules"]
