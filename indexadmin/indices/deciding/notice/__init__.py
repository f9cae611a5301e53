"""A notice in a committee's own words."""
