"""Inverse distributions with a polynomial filter."""
