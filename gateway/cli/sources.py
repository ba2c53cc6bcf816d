"""The options that say how to read a file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import actor, flag
from gateway.imports.source import Ends, Source, read_columns
from transactions.cells import DateOrder

ONLY_FOR_READS = ("wide", "allow_gaps", "usage_point")

Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=HEADER", help="The header of a column. A+B joins two. Repeat it for each."),
]
MappingName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Read the file as saved under this name.")
]
SaveAs = Annotated[
    str | None, typer.Option(metavar="NAME", help="Save how the file was read, for --mapping.")
]


@contextmanager
def given_source(
    home: Path,
    file: Path,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="How to read a date such as 01/02/2025.")
    ] = None,
    column: Columns = None,
    ends: Annotated[Ends | None, typer.Option(help="Whether a period has the day in its `end`.")] = None,
    wide: Annotated[bool, flag("--wide", "The table has a row a day and a column an interval.")] = False,
    allow_gaps: Annotated[bool, flag("--allow-gaps", "Import the rest of an incomplete file.")] = False,
    usage_point: Annotated[str, typer.Option(metavar="ID", help="One of a Green Button feed's.")] = "",
    mapping: MappingName = None,
    save_mapping: SaveAs = None,
) -> Iterator[Source]:
    """A mapping is saved only once the file has been read without error."""
    source = Source(file, date_order, read_columns(column or ()), ends, wide, allow_gaps, usage_point)
    if not mapping and not save_mapping:
        yield source
        return
    # Here, so that a command which needs no instance never loads the database's libraries.
    from gateway.imports import mappings, readers
    from gateway.instance.home import Instance

    name = readers.read_name(save_mapping) if save_mapping else ""
    instance = Instance.open(home)
    with closing(instance.database) as database:
        if mapping:
            with database.read() as db:
                source = mappings.with_mapping(db, source, mapping)
        yield source
        if name:
            mappings.save_mapping(instance, source, name, actor())
