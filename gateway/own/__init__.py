"""What one retailer may see. Its reports and its portal read the store through this package alone.

Each function takes a `Scope` and returns plain data that names no other retailer.
"""
