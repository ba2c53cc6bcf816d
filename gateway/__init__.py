"""The retailer EDI gateway. Its interface is the commands and files that docs/ lists, not these modules."""
