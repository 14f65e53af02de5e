"""The editor for Bézier distributions."""
