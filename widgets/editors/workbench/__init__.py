"""The Workbench: from a file to a model and its report, with no code."""
