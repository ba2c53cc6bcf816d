"""gateway backup, restore, move and prune."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, progress_bar, report
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.operations import backup as backups
from gateway.operations import move as moves
from gateway.operations import retention
from gateway.operations.audit import findings
from gateway.runtime.capabilities import CAPABILITIES

app = typer.Typer()


@app.command(epilog="Example: gateway backup gateway-2025-02-01.zip")
def backup(file: Path, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Write the whole instance to one file. The daemon may be running."""
    with progress_bar("Backing up") as progress:
        rows = backups.back_up(Instance.open(home), file, actor(), progress)
    report(as_json, f"Wrote {file}. It holds private keys and customers' details.", file=file, rows=rows)


@app.command(epilog="Example: gateway restore gateway-2025-02-01.zip --home restored")
def restore(
    file: Path,
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")] = "",
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Rebuild an instance from a backup, in a new home, and audit it."""
    with progress_bar("Restoring") as progress:
        instance = backups.restore(file, home, database, actor(), progress)
    if found := findings(instance, CAPABILITIES):
        raise Refused("\n".join([f"restored to {home}, but its audit fails:", *found]))
    report(as_json, f"Restored to {instance.home}; its audit passes.", home=instance.home)


@app.command(epilog="Example: gateway move --database postgresql://gateway@localhost/gateway")
def move(
    database: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")],
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Move a SQLite instance to PostgreSQL. Stop the daemon first."""
    with progress_bar("Moving") as progress:
        rows = moves.move(Instance.open(home), database, actor(), progress)
    report(as_json, f"Moved {rows:,} rows. The instance now uses PostgreSQL.", rows=rows)


@app.command(epilog="Example: gateway prune --keep-years 7 --dry-run")
def prune(
    keep_years: Annotated[int, typer.Option(max=100, help=f"At least {retention.MIN_YEARS}.")] = 7,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, and remove nothing.")] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Drop the bytes of old, collected files. Bills, invoices and every record stay."""
    done = retention.prune(Instance.open(home), keep_years, actor(), dry_run=dry_run)
    text = f"{'Would prune' if dry_run else 'Pruned'} {done.files:,} files, {done.bytes:,} bytes."
    report(as_json, text, dry_run=dry_run, **done._asdict())
