"""Delivery to retailers' own servers."""
