"""Checking an index's records against each other and against a replay, with or without a database."""
