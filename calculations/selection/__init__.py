"""Choosing members, and saying why each candidate is in or out."""
