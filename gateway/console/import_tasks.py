"""An import's work in the task process."""

import json
from dataclasses import asdict
from datetime import date

from gateway.console import tasks
from gateway.console.tasks import Options, Result
from gateway.imports.mappings import save_mapping
from gateway.imports.source import Source, Wanted
from gateway.imports.survey import survey
from gateway.instance.home import Instance
from gateway.operations import import_kinds
from gateway.operations.import_kinds import KINDS, Kind
from gateway.store.console_work import SURVEY, Task

# The fields of a `Source` that are kept among a task's options.
HOW_TO_READ = ("date_order", "columns", "ends", "wide", "allow_gaps", "usage_point")


def carry_out(instance: Instance, task: Task) -> Result:
    kind, options = KINDS[task.kind], json.loads(task.options)
    own = {name: options[name] for name in kind.options if options.get(name)}
    if "effective" in own:
        own["effective"] = date.fromisoformat(own["effective"])
    with tasks.file_of(instance, task) as path:
        source = Source(path, **{name: options[name] for name in HOW_TO_READ if options.get(name)})
        if task.preview:
            return _preview(instance, kind, source, task.actor, own)
        report = kind.load(instance, source, task.actor, **own)
    if options.get("save_mapping"):
        save_mapping(instance, source, options["save_mapping"], task.actor)
    return asdict(report)


def _preview(instance: Instance, kind: Kind, source: Source, actor: str, options: Options) -> Result:
    """With a survey of the table whatever the outcome, since a refusal may be mended by naming a column."""
    wanted: list[Wanted] = []
    try:
        watched = source._replace(on_open=wanted.append)
        result = asdict(import_kinds.preview(instance, kind, watched, actor, options))
    except tasks.REFUSALS as error:
        result = tasks.refusal(error)
    return result | {SURVEY: survey(source.path, wanted[0]) if wanted else None}
