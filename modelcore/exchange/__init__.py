"""Moving models and samples in and out of Python."""
