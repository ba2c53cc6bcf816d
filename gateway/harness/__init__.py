"""A reference retailer, which takes the certification tests as an outside client."""
