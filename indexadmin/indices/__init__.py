"""Indices, in rooms whose imports point one way: `reading`, `running`, `deciding`, `display`, `ledger`, `models`."""
