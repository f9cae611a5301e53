"""The end of an index and its baskets."""
