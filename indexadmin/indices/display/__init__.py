"""Rules, reviews and backtests in words and tables, as a proposal's page and an index's both show them."""
