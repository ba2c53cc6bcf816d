"""What a user hands to an import."""

from pathlib import Path
from typing import NamedTuple

from transactions.cells import DateOrder


class Source(NamedTuple):
    """A file, and how the user says to read it."""

    path: Path
    date_order: DateOrder | None = None

    @property
    def name(self) -> str:
        return self.path.name
