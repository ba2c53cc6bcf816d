"""Keys and certificates. Code only, and nothing else of the project."""
