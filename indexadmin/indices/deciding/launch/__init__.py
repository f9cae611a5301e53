"""A launch: one decision approves the rulebook, the pool and any back-tested history, whole."""
