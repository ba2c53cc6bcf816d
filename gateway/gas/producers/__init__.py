"""Producers' transportation contracts."""
