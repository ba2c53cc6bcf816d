"""What every import shares: it lists all its errors, and with any of them changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gateway.errors import Refused
from transactions.errors import BadValue

MAX_WARNINGS = 100


class ImportRefused(Refused):
    def __init__(self, problems: list[tuple[int, str]]) -> None:
        self.problems = sorted(problems)
        listed = "".join(f"line {line}: {text}\n" for line, text in self.problems)
        errors = "1 error" if len(problems) == 1 else f"{len(problems)} errors"
        super().__init__(f"{listed}{errors}; nothing was imported")


class Problems:
    """What is wrong with a file, line by line."""

    def __init__(self, found: list[tuple[int, str]] | None = None) -> None:
        self.found = [] if found is None else found

    def __bool__(self) -> bool:
        return bool(self.found)

    def add(self, line: int, text: str) -> None:
        self.found.append((line, text))

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """A refusal raised inside is a problem of this line, and the import goes on to find the others."""
        try:
            yield
        except (BadValue, Refused) as error:
            self.add(line, str(error))

    def check(self) -> None:
        if self.found:
            raise ImportRefused(list(set(self.found)))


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

    def warn(self, text: str) -> None:
        if len(self.warnings) <= MAX_WARNINGS:
            self.warnings.append(
                text if len(self.warnings) < MAX_WARNINGS else "further warnings are left out"
            )
