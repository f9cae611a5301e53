"""Indices: their rulebooks, pools, reviews, runs and levels, and the kinds of proposal that change them."""
