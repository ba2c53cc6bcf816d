"""Ways for files to come in and go out. No business rules."""
