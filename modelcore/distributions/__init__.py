"""Univariate distributions."""
