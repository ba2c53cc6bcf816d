"""The settlement of electricity, by zone and hour."""
