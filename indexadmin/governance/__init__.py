"""Committees, proposals, votes and decisions. It knows nothing of what a proposal is about."""
