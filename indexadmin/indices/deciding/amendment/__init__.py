"""An amendment: a new version of the rulebook, from a given day on."""
