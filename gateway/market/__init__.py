"""Retailers, sites, and who serves which."""
