"""The parts that make every editor behave alike."""
