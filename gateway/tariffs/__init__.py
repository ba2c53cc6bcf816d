"""The prices and fees in force, and the facts that rating needs."""
