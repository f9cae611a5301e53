"""What people can do with indices."""
