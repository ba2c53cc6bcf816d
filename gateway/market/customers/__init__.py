"""Customer information."""
