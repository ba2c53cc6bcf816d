"""Status, audit, backup, restore, moving to PostgreSQL, and retention."""
