"""gateway prune."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, flag
from gateway.cli.output import Answer, answer
from gateway.instance.home import Instance
from gateway.operations import retention

app = Commands()


@app.command("prune --keep-years 7 --dry-run")
def prune(
    instance: Instance,
    keep_years: Annotated[int, typer.Option(max=100, help=f"At least {retention.MIN_YEARS}.")] = 7,
    dry_run: Annotated[bool, flag("--dry-run", "Count, and remove nothing.")] = False,
) -> Answer:
    done = retention.prune(instance, keep_years, actor(), dry_run=dry_run)
    text = f"{'Would prune' if dry_run else 'Pruned'} {done.files:,} files, {done.bytes:,} bytes."
    return answer(text, dry_run=dry_run, **done._asdict())
