"""Citing a guideline's clause so that it can't be taken for a figure."""

import re

_SAYS_WHAT_IT_IS = re.compile(r"§|(clause|section|article|art|paragraph|para|rule|annex|appendix|chapter)s?\b", re.I)
_NUMBER = r"\d+(?:\.\d+)*(?: \(\w+\))?"
_BARE = re.compile(rf"(?<=[^\d\s]), ({_NUMBER}(?:, {_NUMBER})*)(?=:|$| can't| [(\[])")


def as_clause(clause: str) -> str:
    """Such as "clause 4 (d)", or for a heading "clause “Weights”"."""
    if not clause or _SAYS_WHAT_IT_IS.match(clause):
        return clause
    if not any(map(str.isdigit, clause)):
        return f"clause “{clause}”"
    return f"{'clauses' if ', ' in clause else 'clause'} {clause}"


def cite(name: str, clause: str) -> str:
    return ", ".join(filter(None, (name, as_clause(clause))))


def marked(stored: str) -> str:
    """For showing an explanation that the first release stored, with a clause's number bare."""
    return _BARE.sub(lambda found: f", {as_clause(found[1])}", stored)


def unmarked(text: str) -> str:
    """For comparing explanations, which don't differ just because their clauses are marked."""
    return re.sub(r"(?<=, )clauses? |[“”]", "", text)
