"""Gas accounts: retailers' balancing, producers and direct purchase."""
