"""Securities, prices, rates, research and corporate actions, all in numbered batches."""
