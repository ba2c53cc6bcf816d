"""Prudential security: what each retailer must provide, what it has, and what follows a shortfall."""
