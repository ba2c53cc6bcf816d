"""Ways of reading another system's files, saved by name."""

import json

from gateway.errors import Refused
from gateway.imports.readers import read_name
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.store import audit_log, mappings
from gateway.store.database import Connection
from gateway.store.mappings import SavedMapping
from transactions.errors import shown


def with_mapping(db: Connection, source: Source, name: str) -> Source:
    """What the user gives now comes before what was saved."""
    saved = json.loads(_named(db, name).options)
    return source._replace(
        columns={**saved["columns"], **source.columns},
        date_order=source.date_order or saved["date_order"],
        ends=source.ends or saved["ends"],
        wide=source.wide or saved["wide"],
    )


def save_mapping(instance: Instance, source: Source, name: str, actor: str) -> None:
    options = {
        "columns": dict(source.columns),
        "date_order": source.date_order,
        "ends": source.ends,
        "wide": source.wide,
    }
    with instance.database.write(exclusive=False) as db:
        mappings.put(db, SavedMapping(read_name(name), json.dumps(options)))
        audit_log.record(db, instance.now(db), actor, "mapping saved", name, **options)


def forget_mapping(instance: Instance, name: str, actor: str) -> None:
    with instance.database.write(exclusive=False) as db:
        mappings.remove(db, _named(db, name).name)
        audit_log.record(db, instance.now(db), actor, "mapping forgotten", name)


def as_flags(mapping: SavedMapping) -> str:
    saved = json.loads(mapping.options)
    flags = [f'--column "{name}={header}"' for name, header in saved["columns"].items()]
    flags += [f"--{name.replace('_', '-')} {saved[name]}" for name in ("date_order", "ends") if saved[name]]
    return " ".join([*flags, "--wide"] if saved["wide"] else flags)


def _named(db: Connection, name: str) -> SavedMapping:
    known = {each.name: each for each in mappings.every(db)}
    if read_name(name) not in known:
        raise Refused(f"there is no mapping {shown(name)}; those saved are: {', '.join(known) or 'none'}")
    return known[read_name(name)]
