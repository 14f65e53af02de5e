"""The Johnson translation system."""
