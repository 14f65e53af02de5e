"""What every model stands on: parameters, random streams, errors and limits."""
