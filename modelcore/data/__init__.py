"""Observations, and the files they come in."""
