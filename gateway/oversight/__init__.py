"""What needs attention, and whether the records add up."""
