"""What retailers ask of the distributor."""
