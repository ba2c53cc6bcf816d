"""The daemon, its workers, its log, and the list of capabilities."""
