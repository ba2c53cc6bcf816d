"""Backup, restore, moving to PostgreSQL, and retention."""
