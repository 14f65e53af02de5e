"""What a sample looks like, and how well models describe it."""
