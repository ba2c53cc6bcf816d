"""gateway import. It has a subcommand for each of `operations/import_kinds.py`."""

from dataclasses import asdict
from datetime import date
from inspect import Parameter, Signature
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import actor, day_option, flag
from gateway.cli.output import Answer, listing, progress_bar
from gateway.imports import row_steps
from gateway.imports.mappings import as_flags, forget_mapping
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.operations.import_kinds import KINDS, Kind
from gateway.store import import_steps
from gateway.store import mappings as saved_mappings

app = Commands(example="import sites sites.csv")

Effective = Annotated[date | None, day_option("--from", "When changed rates or facts begin.")]
Site = Annotated[str | None, typer.Option(metavar="ID", help="The site, for a file that names none.")]
Replace = Annotated[bool, flag("--replace", "Cancel any read that a new one overlaps.")]
Correct = Annotated[bool, flag("--correct", "Allow a change to what is already balanced.")]
Cycle = Annotated[str, typer.Option(metavar="NAME", help="The cycle that they join.")]

_OPTIONS = {
    "effective": Parameter("effective", Parameter.KEYWORD_ONLY, default=None, annotation=Effective),
    "site": Parameter("site", Parameter.KEYWORD_ONLY, default=None, annotation=Site),
    "replace": Parameter("replace", Parameter.KEYWORD_ONLY, default=False, annotation=Replace),
    "correct": Parameter("correct", Parameter.KEYWORD_ONLY, default=False, annotation=Correct),
    "cycle": Parameter("cycle", Parameter.KEYWORD_ONLY, annotation=Cycle),
}


def _declare(kind: Kind) -> None:
    source_name = "read_source" if kind.of_reads else "source"

    def command(instance: Instance, **options: object) -> Answer:
        source = options.pop(source_name)
        assert isinstance(source, Source)
        if kind.busy:
            with progress_bar(kind.busy) as progress:
                report = kind.load(instance, source, actor(), **options, progress=progress)
        else:
            report = kind.load(instance, source, actor(), **options)
        counts = f"{report.added} added, {report.changed} changed, {report.unchanged} unchanged"
        lines = [f"{kind.counts or kind.title}: {counts}", *(f"sent {name}" for name in report.files)]
        return Answer(asdict(report), lines, asides=[f"warning: {text}" for text in report.warnings])

    parameters = [Parameter(name, Parameter.KEYWORD_ONLY) for name in ("instance", source_name)]
    parameters += [_OPTIONS[name] for name in kind.options]
    vars(command)["__signature__"] = Signature(parameters, return_annotation=Answer)
    example = kind.example or f"{kind.name}.csv"
    app.command(f"import {kind.name} {example}", kind.name, kind.help)(command)


for _kind in KINDS.values():
    _declare(_kind)


@app.command("import mappings")
def mappings(
    instance: Instance,
    forget: Annotated[str | None, typer.Option(metavar="NAME", help="Remove this one.")] = None,
) -> Answer:
    """List the mappings that --save-mapping has saved."""
    if forget:
        forget_mapping(instance, forget, actor())
    with instance.database.read() as db:
        return listing(("name", "flags"), [(each.name, as_flags(each)) for each in saved_mappings.every(db)])


@app.command("import left-out", "left-out")
def left_out(
    instance: Instance,
    dismiss: Annotated[int | None, typer.Option(metavar="NUMBER", help="This one is dealt with.")] = None,
) -> Answer:
    """List the rows of large files that other work overtook between their check and their step."""
    if dismiss is not None:
        row_steps.dismiss(instance, dismiss, actor())
    with instance.database.read() as db:
        found = [
            (row.number, row.kind, instance.calendar.show(row.at), row.line, row.what, row.reason)
            for row in import_steps.left_out(db)
        ]
    return listing(("number", "import", "when", "line", "what", "reason"), found)
