"""What every import shares: it lists all its errors, and with any of them changes nothing."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from gateway.errors import Refused
from transactions.errors import BadValue
from transactions.table import Table

MAX_WARNINGS = 100


class ImportRefused(Refused):
    def __init__(self, problems: list[tuple[int, str]]) -> None:
        self.problems = sorted(problems)
        listed = "".join(f"line {line}: {text}\n" for line, text in self.problems)
        super().__init__(f"{listed}{len(problems)} error{'s' * (len(problems) > 1)}; nothing was imported")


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


def read_row(
    table: Table,
    line: int,
    cells: list[str],
    readers: Mapping[str, Callable[[str], object]],
    required: Iterable[str],
) -> dict[str, object] | None:
    """The row's filled cells by column; or None, with each fault noted in the table's problems."""
    values: dict[str, object] = {}
    before = len(table.problems)
    for name, position in table.columns.items():
        try:
            if cells[position] and name in readers:
                values[name] = readers[name](cells[position])
        except (BadValue, Refused) as error:
            table.problems.append((line, f"{name}: {error}"))
    table.problems += [
        (line, f"{name}: a value is required") for name in required if not cells[table.columns[name]]
    ]
    return values if len(table.problems) == before else None
