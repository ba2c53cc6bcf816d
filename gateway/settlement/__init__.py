"""Load settlement: how much energy each retailer must buy."""
