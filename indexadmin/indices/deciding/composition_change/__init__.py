"""A change of composition between reviews: one security leaves, joins, or takes another's place."""
