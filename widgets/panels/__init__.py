"""Plots and tables that several editors share."""
