"""The editor for Johnson distributions and their polynomial filters."""
