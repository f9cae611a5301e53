"""What people can do with proposals and committees."""
