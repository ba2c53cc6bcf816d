"""Old addresses."""

from gateway.gas.quantities import each_day, tidy
from gateway.imports.readers import retailer_reader

__all__ = ["each_day", "retailer_reader", "tidy"]
