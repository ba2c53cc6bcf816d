"""How a site comes to a retailer, and how it leaves."""
