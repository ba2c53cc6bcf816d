"""Schema, migrations and queries: the one door to the database."""
