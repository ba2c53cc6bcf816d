"""A sample market, played against a real daemon."""
