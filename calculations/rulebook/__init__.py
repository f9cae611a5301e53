"""Rulebooks: an index's rules as checked, frozen data."""

from calculations.rulebook.reading import load_rulebook, parse_rulebook, shipped_names, shipped_text
from calculations.rulebook.schema import Rulebook

__all__ = ["Rulebook", "load_rulebook", "parse_rulebook", "shipped_names", "shipped_text"]
