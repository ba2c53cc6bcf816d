"""Staff correct a site's timeline."""
