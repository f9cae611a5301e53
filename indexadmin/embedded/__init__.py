"""PostgreSQL and the broker without an installation, and the processes that run on them."""
