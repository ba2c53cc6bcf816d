"""Field orders: energize, disconnect, limiter and read."""
