"""Setting weights within their limits, and saying how each came about."""
