"""Retailers' and producers' gas accounts."""
