"""One distributor's home: settings, config files, keys, clock and calendar."""
