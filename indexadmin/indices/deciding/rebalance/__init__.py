"""A rebalance: drafted by the rules on the selection day, and perhaps overridden by the committee."""
