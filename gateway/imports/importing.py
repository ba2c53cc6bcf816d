"""What every import shares: it lists its errors, and with any of them changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gateway.errors import Refused
from transactions.errors import BadValue

MAX_WARNINGS = 100
MAX_PROBLEMS = 1000


class ImportRefused(Refused):
    """`count` includes the `unlisted` problems, which come after those listed."""

    def __init__(self, problems: list[tuple[int, str]], unlisted: int = 0) -> None:
        self.problems = sorted(problems)
        self.count = len(problems) + unlisted
        listed = "".join(f"line {line}: {text}\n" for line, text in self.problems)
        errors = "1 error" if self.count == 1 else f"{self.count} errors"
        first = f", of which these are the first {len(problems)}" if unlisted else ""
        super().__init__(f"{listed}{errors}{first}; nothing was imported")


class Problems:
    """What is wrong with a file, line by line. The first are kept, and the rest counted."""

    def __init__(self) -> None:
        self._found: set[tuple[int, str]] = set()
        self.unlisted = 0

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, line: int, text: str) -> None:
        self._found.add((line, text))
        if len(self._found) > 10 * MAX_PROBLEMS:
            self.first()

    def first(self) -> list[tuple[int, str]]:
        kept = sorted(self._found)[:MAX_PROBLEMS]
        self.unlisted += len(self._found) - len(kept)
        self._found = set(kept)
        return kept

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """A refusal raised inside is a problem of this line, and the import goes on to find the others."""
        try:
            yield
        except (BadValue, Refused) as error:
            self.add(line, str(error))

    def check(self) -> None:
        if listed := self.first():
            raise ImportRefused(listed, self.unlisted)


@dataclass
class Report:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def count(self, old: object, new: object) -> bool:
        """Count a value against the one held, which is None if there is none. True if it must be stored."""
        if old is None:
            self.added += 1
        elif old != new:
            self.changed += 1
        else:
            self.unchanged += 1
        return old != new

    def include(self, part: "Report") -> None:
        self.added += part.added
        self.changed += part.changed
        self.unchanged += part.unchanged
        self.files += part.files
        for text in part.warnings:
            self.warn(text)

    def warn(self, text: str) -> None:
        if len(self.warnings) <= MAX_WARNINGS:
            self.warnings.append(
                text if len(self.warnings) < MAX_WARNINGS else "further warnings are left out"
            )
