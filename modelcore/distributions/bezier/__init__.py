"""Bézier distributions."""
