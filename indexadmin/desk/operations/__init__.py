"""What calculators can do."""
