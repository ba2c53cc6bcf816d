"""Reads a file of settings whole, however an editor saved it."""

import io
from pathlib import Path

from transactions.errors import Unreadable
from transactions.text import open_text


def read_saved(path: Path) -> str:
    """Notepad offers UTF-8 with or without a mark, UTF-16 in both orders, and ANSI."""
    content = path.read_bytes()
    try:
        return content.decode(open_text(io.BytesIO(content)).encoding)
    except (Unreadable, UnicodeError):
        raise Unreadable("it is not plain text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None
