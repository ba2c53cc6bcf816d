"""The HTTPS server, which also takes AS2."""
