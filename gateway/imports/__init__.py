"""The one way a table is imported."""
