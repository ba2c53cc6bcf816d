"""Apart from the rest, so that a command can catch it without loading cryptography."""


class BadKey(ValueError):
    """A key file cannot be used. The message says why, and never quotes the file."""
