"""What a selection party submits. Its research and pool are a kind of their own; its weights revise a review."""
