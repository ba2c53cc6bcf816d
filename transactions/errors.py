"""What reading a file can raise, and how a user's text is quoted in a message."""


class Unreadable(ValueError):
    """The file as a whole cannot be read. The message names the cause."""


class BadValue(ValueError):
    """One cell cannot be read. The message quotes it and says what is expected."""


class LayoutError(ValueError):
    """A market profile is wrong. The message names the file or key."""


def shown(value: str, limit: int = 40) -> str:
    """Quote a user's text for a message: short, on one line, with control characters escaped."""
    return repr(value if len(value) <= limit else value[:limit] + "...")


def printable(value: str) -> str:
    """Escape whatever could break a line or drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)
