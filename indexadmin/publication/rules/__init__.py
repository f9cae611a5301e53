"""An index's rules as its readers get them. Whatever they show of a proposal comes from a notice that was issued."""
