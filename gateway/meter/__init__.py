"""Meter data."""
