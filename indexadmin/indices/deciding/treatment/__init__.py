"""The treatment of an extraordinary event: a confirmed action that a rulebook leaves to its committee."""
