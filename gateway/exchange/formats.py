"""A retailer's choice of CSV or XML."""

from gateway.instance.home import Instance
from gateway.store import audit_log, formats, retailers
from gateway.store.formats import Formats


def choose_formats(instance: Instance, retailer_id: str, actor: str, **choices: bool | None) -> Formats:
    """A choice of None stays as it is."""
    with instance.database.write() as db:
        retailers.known(db, retailer_id)
        before = formats.of(db, retailer_id)
        after = before._replace(**{name: value for name, value in choices.items() if value is not None})
        if after != before:
            formats.put(db, retailer_id, after)
            audit_log.record(db, instance.now(db), actor, "formats chosen", retailer_id, **after._asdict())
    return after
