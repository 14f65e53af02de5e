"""The editor for named families and their rivals."""
