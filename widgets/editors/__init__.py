"""The editors, each composed from the kit and the panels."""
