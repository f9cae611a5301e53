"""Benchmark statements as their readers get them."""
