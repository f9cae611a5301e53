"""What the API is made from."""
