"""A disruption measure: after so many days with no level, the committee says whether to publish again."""
