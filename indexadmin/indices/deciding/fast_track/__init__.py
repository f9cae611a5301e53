"""A fast-track entry: a rebalance out of turn, which adds one security."""
