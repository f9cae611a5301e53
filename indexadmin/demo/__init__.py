"""A fictional market, six indices with a past, and people to sign in as."""
