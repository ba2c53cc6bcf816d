"""Tariff arithmetic. No database, no clock, and nothing else of the project."""
