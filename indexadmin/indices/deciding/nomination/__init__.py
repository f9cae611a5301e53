"""A nomination: a candidate for the pool that is not in the securities table yet."""
