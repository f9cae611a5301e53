"""The calculators' pages: the close, corporate actions, imports and reference data, with their effect on indices."""
