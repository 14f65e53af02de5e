"""Taking editors out of the notebook: pictures, pages with no kernel, and the command line."""
