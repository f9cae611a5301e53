"""A remedy for a long disruption: the members that it names are held or removed, and the index has a level again."""
